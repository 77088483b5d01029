"""Makes `-w` and the throttle hold across processes: a worker borrows a place for each call from the server."""

import asyncio
import contextlib
import functools
import uuid
from collections.abc import AsyncIterator, Callable

from ppdl.basics.digests import digest
from ppdl.models.services.failures import Throttled
from ppdl.models.transport.throttle import Capacity
from ppdl_tui.worker import messages
from ppdl_tui.worker.parent import Parent

_ANSWERED: set[str] = set()
"""Kept from request to request."""


class BorrowedCapacity(Capacity):
    """The worker's end. Its parent's answers must be handed over on the run's loop."""

    def __init__(self, calls: int, parent: Parent) -> None:
        super().__init__(calls)
        self.answered = _ANSWERED
        self._parent = parent

    @contextlib.asynccontextmanager
    async def place(self, service: str | None) -> AsyncIterator[None]:
        ticket, given, outcome = uuid.uuid4().hex, asyncio.Event(), "failed"
        # A service's name holds its key.
        self._parent.request(messages.PlaceWanted(ticket, service and digest(service)), lambda _: given.set())
        try:
            await given.wait()
            yield
            outcome = "answered"
        except Throttled:
            outcome = "throttled"
            raise
        finally:
            self._parent.link.tell(messages.PlaceLeft(ticket, outcome))


class Lender:
    """The server's end, for one request."""

    def __init__(self, capacity: Capacity, send: Callable[[object], None]) -> None:
        self._capacity, self._send = capacity, send
        self._loans: dict[str, tuple[asyncio.Task[None], asyncio.Future[str]]] = {}

    def lend(self, wanted: messages.PlaceWanted) -> None:
        outcome: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        loan = asyncio.create_task(self._hold(wanted, outcome))
        self._loans[wanted.ticket] = loan, outcome
        loan.add_done_callback(functools.partial(self._forget, wanted.ticket))

    def take_back(self, left: messages.PlaceLeft) -> None:
        loan, outcome = self._loans[left.ticket]
        if left.outcome == "failed":  # that tells the throttle nothing, and the call may still have been waiting
            loan.cancel()
        else:
            outcome.set_result(left.outcome)

    def take_back_all(self) -> None:
        for loan, outcome in self._loans.values():
            if not outcome.done():
                loan.cancel()

    async def _hold(self, wanted: messages.PlaceWanted, outcome: asyncio.Future[str]) -> None:
        with contextlib.suppress(Throttled):
            async with self._capacity.place(wanted.service):
                self._send(messages.Answer(wanted, True))
                if await outcome == "throttled":
                    raise Throttled("a worker's call was throttled")

    def _forget(self, ticket: str, loan: object) -> None:
        del self._loans[ticket]
