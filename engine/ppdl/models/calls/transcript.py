"""Tells a run's listeners about its calls, without repeating a conversation for each one."""

import asyncio
import dataclasses
from dataclasses import dataclass

from ppdl.basics.values import portable
from ppdl.events.bus import Bus
from ppdl.events.types import CallAbandoned, CallFinished, CallRetried, CallStarted, CallStreamed, MessageStored, Reply
from ppdl.models.calls.keys import CallKeys
from ppdl.models.request import Origin, Request
from ppdl.report import Usage

_TELLING_SECONDS = 0.08


@dataclass(slots=True)
class Call:
    bus: Bus
    number: int
    key: str
    streamed: bool
    """Someone is watching, so the reply is wanted piece by piece."""
    _text: str = ""
    _reasoning: str = ""
    _next_telling: asyncio.TimerHandle | None = None
    _is_over: bool = False
    """A request that it shared may go on without it."""

    def stream(self, text: str = "", reasoning: str = "") -> None:
        """Pieces that come faster than a screen is drawn are told together."""
        if self.streamed and not self._is_over:
            self._text += text
            self._reasoning += reasoning
            if not self._next_telling:
                self._tell()

    def retry(self, reason: str, delay: float) -> None:
        if not self._is_over:
            self._end_stream()
            self.bus.emit(CallRetried, call=self.number, reason=reason, delay=round(delay, 3))

    def finish(self, reply: Reply, reused: bool = False) -> None:
        self._end_stream()
        if self.bus.listening and (tags := self.bus.secrets.tags_in(reply)):
            reply = dataclasses.replace(reply, hidden=tags)
        self.bus.emit(CallFinished, call=self.number, reply=reply, key=self.key, reused=reused)

    def abandon(self, reason: str, paid: Usage | None = None) -> None:
        self._is_over = True
        self._end_stream()
        self.bus.emit(CallAbandoned, call=self.number, reason=reason, usage=paid)

    def _tell(self, goes_on: bool = True) -> None:
        self._next_telling = None
        if self._text or self._reasoning:
            self.bus.emit(CallStreamed, call=self.number, text=self._text, reasoning=self._reasoning)
            self._text = self._reasoning = ""
            if goes_on:
                self._next_telling = asyncio.get_running_loop().call_later(_TELLING_SECONDS, self._tell)

    def _end_stream(self) -> None:
        if self._next_telling:
            self._next_telling.cancel()
        self._tell(goes_on=False)


@dataclass(slots=True)
class SharedCall(Call):
    """One request for several calls. Choice i is that of member i."""

    members: tuple[Call, ...] = ()

    def retry(self, reason: str, delay: float) -> None:
        for member in self.members:
            member.retry(reason, delay)


def _can_stream(request: Request) -> bool:
    """Streams lose the logprobs, all choices but one, and the stop that ended a piece."""
    parameters = request.parameters
    needs_all = parameters.get("logprobs") or parameters.get("n") not in (None, 1)
    needs_all = needs_all or (request.continues and parameters.get("stop"))
    return request.purpose == "model" and parameters.get("stream") is not False and not needs_all


class Transcript:
    def __init__(self, bus: Bus, keys: CallKeys) -> None:
        self._bus = bus
        self._keys = keys
        self._calls = 0
        self._numbers: dict[str, int] = {}
        # A tree of all conversations: (the call that sent a prefix first, its length, the next message) -> call.
        self._first_sender: dict[tuple[int | None, int, int], int] = {}

    def start(self, request: Request, origin: Origin, key: str) -> Call:
        number = self._calls
        self._calls += 1
        if not self._bus.hears(CallStarted):
            return Call(self._bus, number, key, streamed=False)
        messages = self._store(request) if self._bus.hears(MessageStored) else []
        extends, shared = self._longest_prefix(messages, number)
        self._bus.emit(
            CallStarted,
            particle=origin.particle,
            step=origin.step,
            call=number,
            position=origin.position,
            label=origin.label,
            purpose=request.purpose,
            model=request.model,
            parameters=portable(request.parameters),
            extends=extends,
            shared=shared,
            messages=tuple(messages[shared:]),
            scripted=request.is_scripted,
            key=key,
            recorded=request.is_recorded,
            continues=request.continues,
        )
        streamed = self._bus.listening and self._bus.streamed and _can_stream(request)
        return Call(self._bus, number, key, streamed)

    def _store(self, request: Request) -> list[int]:
        numbers = []
        for message in request.messages:
            digest = self._keys.of_message(message)
            if digest not in self._numbers:
                self._numbers[digest] = len(self._numbers)
                self._bus.emit(MessageStored, number=self._numbers[digest], message=portable(message))
            numbers.append(self._numbers[digest])
        return numbers

    def _longest_prefix(self, messages: list[int], call: int) -> tuple[int | None, int]:
        extends, shared, sender = None, 0, None
        for length, message in enumerate(messages):
            sender = self._first_sender.setdefault((sender, length, message), call)
            if sender != call:
                extends, shared = sender, length + 1
        return extends, shared
