"""Sends one request for a cohort, and hands each call its choice. Where that fails, they go singly."""

import asyncio
import dataclasses
import functools
from collections.abc import Awaitable, Callable

from ppdl.basics.digests import digest
from ppdl.events.bus import Bus
from ppdl.events.types import Reply
from ppdl.models.calls.transcript import Call, SharedCall
from ppdl.models.money.spending import CapReached, Spending
from ppdl.models.request import BudgetSpent, ModelError, Request, SetupError
from ppdl.models.services.choices import Choices, SharingRefused
from ppdl.models.services.failures import Unanswered, Unfit
from ppdl.models.sharing.bill import Bill
from ppdl.models.sharing.gathering import Gathering, Seat
from ppdl.models.sharing.limits import Limits
from ppdl.report import Usage

Fetch = Callable[[Request, Call], Awaitable[Reply]]


class SharedPrompts:
    def __init__(self, bus: Bus, mode: str, spending: Spending, fetch: Fetch) -> None:
        self._bus = bus
        self._spending = spending
        self._fetch = fetch
        self._limits = Limits(bus, mode)
        self._gathering = Gathering(self._set_out)
        self._in_flight: set[asyncio.Task[None]] = set()

    def expect(self, seat: Seat) -> None:
        """The call is about to look for a reply to reuse. It belongs to its cohort even if it finds one."""
        if self._limits.most_calls(seat.request) > 1:
            self._gathering.join(seat)

    async def reply(self, seat: Seat) -> Reply:
        if self._limits.most_calls(seat.request) > 1:
            seat.reply = asyncio.get_running_loop().create_future()
            self._gathering.join(seat)
            if reply := await seat.reply:
                return reply
        reply = await self._fetch(seat.request, seat.call)
        if seat.confirm:
            seat.confirm()
        if not seat.group:
            return reply
        sharing = self._bill(seat.request, reply.usage).sharing(seat.group, reply.usage)
        return dataclasses.replace(reply, sharing=dataclasses.replace(sharing, single=reply.usage))

    async def aclose(self) -> None:
        self._gathering.cancel()
        for task in self._in_flight:
            task.cancel()
        await asyncio.gather(*self._in_flight, return_exceptions=True)

    def _set_out(self, cohort: list[Seat]) -> None:
        most = self._limits.most_calls(cohort[0].request)
        for seats in _in_groups(cohort, most):
            for seat in seats:
                seat.group = seat.group or _group_name(seats)
        for seats in _in_groups([seat for seat in cohort if seat.is_waiting], most):
            self._send(seats)

    def _send(self, seats: list[Seat]) -> None:
        if len(seats) == 1:
            seats[0].tell(None)
            return
        task = asyncio.create_task(self._serve(seats))
        self._in_flight.add(task)
        task.add_done_callback(self._in_flight.discard)

        def stop_if_deserted(_: object) -> None:
            if not any(seat.is_waiting for seat in seats):
                task.cancel()

        for seat in seats:
            assert seat.reply
            seat.reply.add_done_callback(stop_if_deserted)

    async def _serve(self, seats: list[Seat]) -> None:
        request, calls = dataclasses.replace(seats[0].request, samples=len(seats)), tuple(s.call for s in seats)
        # Only in a stream does llama.cpp name the tokens and the stop of each choice.
        streamed = request.is_local or any(call.streamed for call in calls)
        # A local model's seed follows from the key. With that of one member, two requests could repeat a sample.
        key = " ".join(call.key for call in calls)
        try:
            reply = await self._fetch(
                request, SharedCall(self._bus, -1 - calls[0].number, key, streamed, members=calls)
            )
            assert isinstance(reply, Choices)
            self._hand_out(reply, seats)
        except CapReached:
            self._send_in_halves([seat for seat in seats if seat.is_waiting])
        except (SetupError, Unfit, BudgetSpent) as failure:
            for seat in seats:
                seat.tell(_copy_of(failure))
        except ModelError as failure:
            self._give_up(seats, failure)
        except Exception as fault:
            for seat in seats:
                seat.tell(fault)

    def _send_in_halves(self, seats: list[Seat]) -> None:
        for half in _in_groups(seats, (len(seats) + 1) // 2 or 1):
            for seat in half:
                seat.group = _group_name(half)
            self._send(half)

    def _give_up(self, seats: list[Seat], failure: ModelError) -> None:
        request = seats[0].request
        note_refusal = functools.partial(self._limits.note_refusal, request, str(failure))
        if isinstance(failure, SharingRefused):
            note_refusal()
        for seat in seats:
            if not self._limits.has_shared(request):
                seat.confirm = note_refusal
            _send_singly(seat, str(failure))

    def _hand_out(self, reply: Choices, seats: list[Seat]) -> None:
        request = seats[0].request
        if missing := reply.choices.count(None):
            reason = f"it gave {len(seats) - missing} of the {len(seats)} choices that were asked for"
            self._limits.note_refusal(request, reason)
        else:
            self._limits.note_shared(request)
        served = [
            (seat, choice)
            for seat, choice in zip(seats, reply.choices, strict=True)
            if seat.is_waiting and isinstance(choice, Reply | Unanswered)
        ]
        bill = self._bill(request, reply.usage)
        parts = bill.parts([choice.usage for _, choice in served])
        for (seat, choice), part in zip(served, parts, strict=True):
            if isinstance(choice, Unanswered):
                seat.tell(Unanswered(str(choice), choice.hint, part))
            else:
                sharing = bill.sharing(seat.group, choice.usage)
                seat.tell(dataclasses.replace(choice, usage=part, sharing=sharing, seconds=reply.seconds))
        for seat, failure in zip(seats, reply.choices, strict=True):
            if seat.is_waiting:
                _send_singly(seat, str(failure or ""))

    def _bill(self, request: Request, whole: Usage) -> Bill:
        return Bill(whole, self._spending.price_of(request.model) if whole.cost else None)


def _send_singly(seat: Seat, reason: str) -> None:
    if reason:
        seat.call.retry(reason, 0.0)
    seat.group = ""
    seat.tell(None)


def _in_groups(seats: list[Seat], size: int) -> list[list[Seat]]:
    return [seats[start : start + size] for start in range(0, len(seats), size)]


def _group_name(seats: list[Seat]) -> str:
    return digest(seats[0].call.key, 12)


def _copy_of(failure: BaseException) -> BaseException:
    """An exception gathers the traceback of each place that raises it."""
    return type(failure)(str(failure), failure.hint) if isinstance(failure, ModelError) else BudgetSpent()
