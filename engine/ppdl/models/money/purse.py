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
            if fits := likely <= left or not most:
                self._reserved[ticket] = most
        tell(fits)

    def pay(self, ticket: Hashable, cost: float) -> None:
        with self._lock:
            self.spent += cost
            self._reserved.pop(ticket, None)
            waiting, self._waiting = self._waiting, []
        for tell in waiting:
            tell(None)


class EmptyPurse(Purse):
    """No call is sent, whether it has a price or not."""

    def __init__(self) -> None:
        super().__init__(0)
