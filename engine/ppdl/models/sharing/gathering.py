"""Finds the calls that ask the same thing at the same moment."""

import asyncio
import dataclasses
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from ppdl.events.types import Reply
from ppdl.models.calls.transcript import Call
from ppdl.models.request import Origin, Request
from ppdl.models.services.reasoning_state import ToolCalling

# A cohort sets out when nobody has come for the first span, and at the latest after the second.
QUIET_SECONDS = 0.008
LONGEST_WAIT_SECONDS = 0.1


@dataclass(slots=True, eq=False)
class Seat:
    """One call's place among its equals."""

    request: Request
    origin: Origin
    call: Call
    group: str = ""
    """Names the request that it would go in if no reply were reused. Runs that share replies agree on it."""
    reply: asyncio.Future[Reply | None] | None = None
    """Is there once the call has to be sent. None as its result means: in a request of its own."""
    confirm: Callable[[], None] | None = None
    """To be called if a request of its own works, which shows that the service objects to sharing."""

    @property
    def is_waiting(self) -> bool:
        return self.reply is not None and not self.reply.done()

    def tell(self, outcome: Reply | BaseException | None) -> None:
        if self.reply is None or self.reply.done():
            return
        if isinstance(outcome, BaseException):
            self.reply.set_exception(outcome)
        else:
            self.reply.set_result(outcome)


@dataclass(slots=True)
class _Cohort:
    began: float
    seats: dict[Seat, None] = dataclasses.field(default_factory=dict)
    timer: asyncio.TimerHandle | None = None


class Gathering:
    def __init__(self, set_out: Callable[[list[Seat]], None]) -> None:
        """`set_out` is given each cohort, in an order that does not depend on who came first."""
        self._set_out = set_out
        self._cohorts: dict[Hashable, _Cohort] = {}

    def join(self, seat: Seat) -> None:
        loop, asked = asyncio.get_running_loop(), _what_is_asked(seat)
        cohort = self._cohorts.setdefault(asked, _Cohort(loop.time()))
        cohort.seats[seat] = None
        if cohort.timer:
            cohort.timer.cancel()
        due = min(loop.time() + QUIET_SECONDS, cohort.began + LONGEST_WAIT_SECONDS)
        cohort.timer = loop.call_at(due, self._close, asked)

    def cancel(self) -> None:
        for cohort in self._cohorts.values():
            if cohort.timer:
                cohort.timer.cancel()
        self._cohorts.clear()

    def _close(self, asked: Hashable) -> None:
        seats = self._cohorts.pop(asked).seats
        self._set_out(sorted(seats, key=lambda seat: (seat.origin.particle, seat.origin.lane, seat.call.number)))


def _what_is_asked(seat: Seat) -> Hashable:
    """A call's key leaves out API keys, and the reasoning that goes back with tool calls."""
    request = seat.request
    reasoning = [(m.reply.reasoning, m.reply.state) for m in request.messages if isinstance(m, ToolCalling)]
    unnamed = repr((request.parameters, reasoning))
    return seat.call.key.partition(":")[0], unnamed, request.purpose, request.continues, request.folders
