"""Keeps an evaluation under its cap on dollars, by starting only the rows that it can expect to finish."""

import asyncio
from collections.abc import Sequence

from ppdl.evaluation.cells import Cell
from ppdl.models.money.purse import EmptyPurse, Purse


class Allowance:
    def __init__(self, cap: float | None) -> None:
        self.purse = Purse(cap) if cap else None
        """For the calls of rows that run in this process."""
        self.is_spent = False
        self._costs: list[float] = []
        self._running = 0
        self._changed = asyncio.Event()

    @property
    def left(self) -> float | None:
        return max(self.purse.cap - sum(self._costs), 1e-12) if self.purse else None

    async def admit(self) -> bool:
        """The first row runs alone, to show what one costs. Each that is running counts as the dearest so far."""
        while self.left is not None and not self.is_spent:
            dearest = max(self._costs, default=0.0)
            if dearest * (self._running + 1) <= self.left * (1 + 1e-9) and (
                dearest or not self._running or self._has_seen_enough
            ):
                break
            if not self._running:
                self.is_spent = True
                break
            await self._changed.wait()
        self._running += not self.is_spent
        return not self.is_spent

    @property
    def _has_seen_enough(self) -> bool:
        """To take it that rows cost nothing."""
        return len(self._costs) > 3

    def note(self, cells: Sequence[Cell]) -> None:
        """A row with no cells was cut short by the cap."""
        self._running -= 1
        self._costs.append(sum(cell.paid.cost or 0.0 for cell in cells))
        self.is_spent |= not cells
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

    def note(self, cells: Sequence[Cell]) -> None:
        self._running -= 1
