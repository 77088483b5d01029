"""Keeps an evaluation under its cap on dollars, by starting only the rows that it can expect to finish."""

import asyncio
from collections.abc import Sequence

from ppdl.evaluation.cells import Cell
from ppdl.models.money.purse import EmptyPurse, Purse

_ROWS_THAT_SHOW_IT_IS_FREE = 4


class Allowance:
    def __init__(self, cap: float | None) -> None:
        self.purse = Purse(cap) if cap else None
        self.is_spent = False
        self._dearest = 0.0
        self._running = self._done = 0
        self._changed = asyncio.Event()

    @property
    def left(self) -> float | None:
        return max(self.purse.cap - self.purse.spent, 1e-12) if self.purse else None

    async def admit(self) -> bool:
        """Waits until another row may start. False if none ever may."""
        while not self.is_spent and not self._has_room():
            if self._running:
                await self._changed.wait()
            else:
                self.is_spent = True
        self._running += not self.is_spent
        return not self.is_spent

    def _has_room(self) -> bool:
        """The first rows run alone, to show what one costs. Each that is running counts as the dearest so far."""
        if self.left is None:
            return True
        if not self._dearest:
            return not self._running or self._done >= _ROWS_THAT_SHOW_IT_IS_FREE
        return self._dearest * (self._running + 1) <= self.left * (1 + 1e-9)

    def note(self, cells: Sequence[Cell], is_paid: bool = False) -> None:
        """A row with no cells was cut short by the cap. One that ran in this process has paid from the purse itself."""
        cost = sum(cell.paid.cost or 0.0 for cell in cells)
        if self.purse and not is_paid:
            self.purse.pay(object(), cost)
        self._running, self._done, self._dearest = self._running - 1, self._done + 1, max(self._dearest, cost)
        self.is_spent |= not cells and self.left is not None
        self._changed.set()
        self._changed = asyncio.Event()


class NoAllowance(Allowance):
    """Every row is tried on its recorded calls. One that needs a new call is left undone, and the others go on."""

    def __init__(self) -> None:
        super().__init__(None)
        self.purse = EmptyPurse()

    @property
    def left(self) -> None:
        return None
