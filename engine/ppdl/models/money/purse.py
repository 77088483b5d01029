"""A cap on dollars, which several runs may share."""

import threading
from collections.abc import Callable, Hashable
from typing import Protocol

Admission = Callable[[bool | None], None]
"""Is told once whether the call may be sent, or None to ask again. It may be called from any thread."""


class Money(Protocol):
    def reserve(self, ticket: Hashable, likely: float, most: float, tell: Admission) -> None: ...

    def pay(self, ticket: Hashable, cost: float) -> None:
        """Also for a call that was never admitted, or never sent."""


class Purse:
    """Safe to use from any thread.

    Calls go together while the most that each may cost fits under the cap. After that they go one at a time, while what
    the next is likely to cost fits.
    """

    def __init__(self, cap: float) -> None:
        self.cap = cap
        self.spent = 0.0
        self._reserved: dict[Hashable, float] = {}
        self._waiting: list[Admission] = []
        self._lock = threading.Lock()

    def reserve(self, ticket: Hashable, likely: float, most: float, tell: Admission) -> None:
        with self._lock:
            left = self.cap * (1 + 1e-9) - self.spent - sum(self._reserved.values())
            if self._reserved and most > left:
                self._waiting.append(tell)
                return
            if fits := (likely <= left and self.spent < self.cap) or not most:
                self._reserved[ticket] = most
        tell(fits)

    def pay(self, ticket: Hashable, cost: float) -> None:
        with self._lock:
            self.spent += cost
            self._reserved.pop(ticket, None)
            waiting, self._waiting = self._waiting, []
        for tell in waiting:
            tell(None)


class PurseWithin(Purse):
    """One run's own, where all runs together have a cap too. A call must fit under both."""

    def __init__(self, cap: float, outer: Money, outer_cap: float) -> None:
        super().__init__(cap)
        self.has_met_outer = False
        self._outer, self._outer_cap = outer, outer_cap

    @property
    def met_cap(self) -> float:
        """The one that last kept a call from being sent."""
        return self._outer_cap if self.has_met_outer else self.cap

    def reserve(self, ticket: Hashable, likely: float, most: float, tell: Admission) -> None:
        def hear_own(admitted: bool | None) -> None:
            if admitted:
                self._outer.reserve(ticket, likely, most, hear_outer)
                return
            self.has_met_outer &= admitted is None
            tell(admitted)

        def hear_outer(admitted: bool | None) -> None:
            if not admitted:
                Purse.pay(self, ticket, 0.0)
                self.has_met_outer |= admitted is False
            tell(admitted)

        super().reserve(ticket, likely, most, hear_own)

    def pay(self, ticket: Hashable, cost: float) -> None:
        self._outer.pay(ticket, cost)
        super().pay(ticket, cost)


class EmptyPurse(Purse):
    """No call is sent, whether it has a price or not."""

    def __init__(self) -> None:
        super().__init__(0)
