"""Limits the calls in flight, and sends fewer while a service says that it gets too many."""

import asyncio
import contextlib
import time
from collections import defaultdict, deque
from collections.abc import AsyncIterator

from ppdl.basics.places import Places
from ppdl.models.local.servers import Address
from ppdl.models.services.failures import Throttled
from ppdl.models.transport.local_slots import Slots


class Throttle:
    """Halves its limit when throttled, and wins back one place for each limit's worth of replies.

    A quiet service gives few replies. So after one, the limit also doubles for each second in which nothing is sent.
    """

    def __init__(self, most: int) -> None:
        self.limit = float(most)
        self._most = most
        self._in_flight = 0
        self._halvings = 0
        self._quiet_since: float | None = None
        self._waiting: deque[asyncio.Future[None]] = deque()

    @contextlib.asynccontextmanager
    async def place(self) -> AsyncIterator[None]:
        self._recover()
        await self._enter()
        halvings = self._halvings
        try:
            yield
            self.limit = min(self._most, self.limit + 1 / self.limit)
            if self._in_flight == 1 and not self._waiting:
                self._quiet_since = time.monotonic()
        except Throttled:
            if halvings == self._halvings:  # calls that were sent together count as one complaint
                self._halvings += 1
                self.limit = max(1.0, min(self.limit, self._in_flight) / 2)
            raise
        finally:
            self._leave()

    def _recover(self) -> None:
        if self._quiet_since is not None:
            doublings = min(int(time.monotonic() - self._quiet_since), self._most.bit_length())
            self.limit = min(self._most, self.limit * 2**doublings)
            self._quiet_since = None

    async def _enter(self) -> None:
        turn: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._waiting.append(turn)
        self._admit()
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self._leave()
            raise

    def _leave(self) -> None:
        self._in_flight -= 1
        self._admit()

    def _admit(self) -> None:
        while self._waiting and self._in_flight < int(self.limit):
            turn = self._waiting.popleft()
            if not turn.done():
                self._in_flight += 1
                turn.set_result(None)


class Capacity:
    """The calls that may be in flight. Runs that are given the same one share it."""

    def __init__(self, calls: int) -> None:
        self.places = asyncio.Semaphore(calls)
        self.throttles: dict[str, Throttle] = defaultdict(lambda: Throttle(calls))
        self.agents: Places | None = None
        """The processes of foreign agents. The first run that needs one sets the limit."""
        self.local_slots: dict[Address, Slots] = {}
        self.answered: set[str] = set()
        """The services that have given a reply. If one of these cannot be reached, it is worth waiting for."""

    @contextlib.asynccontextmanager
    async def place(self, service: str | None) -> AsyncIterator[None]:
        """For one call. One that goes to no service is not throttled."""
        async with self.places, self.throttles[service].place() if service else contextlib.nullcontext():
            yield
