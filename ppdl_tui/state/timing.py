"""What a run spent its time on, noted as its events come."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ppdl.errors import Position
from ppdl.events import types as events
from ppdl.report import Usage
from ppdl_tui.state.tracks import Call, Track

# A bar for each of a hundred thousand quick snippets would fill the memory and show nothing.
_SHORTEST = 0.02
Kind = Literal["call", "judge", "tool", "check", "retry", "wait"]
_MOVES = (
    *(events.BlockEntered, events.FactorScored, events.ParticleWaiting),
    *(events.ParticleFinished, events.ParticleFailed, events.ParticleRuledOut),
)


@dataclass(slots=True, eq=False)
class Span:
    kind: Kind
    track: Track
    start: float
    end: float | None = None
    at: Position | None = None
    usage: Usage | None = None
    tool: str = ""

    def until(self, now: float) -> float:
        return now if self.end is None else self.end


class Timing:
    def __init__(self) -> None:
        self.spans: list[Span] = []
        self.is_known = True
        """False if a reused reply does not say how long it once took."""
        self._busy: dict[int, Span] = {}
        self._calls: dict[int, tuple[Span, float]] = {}
        self._tools: dict[int, Span] = {}
        # By position: when it last did something, and how much later that would have been with nothing reused.
        self._last: dict[int, float] = {}
        self._lag: dict[int, float] = {}

    def alone(self, seconds: float) -> float:
        """How long the run would have taken so far, had it waited for every call itself."""
        if not any(self._lag.values()):
            return seconds
        return max([seconds, *(self._last.get(position, 0) + lag for position, lag in self._lag.items())])

    @property
    def all_spans(self) -> list[Span]:
        """With the checks and waits that are still going on."""
        return [*self.spans, *self._busy.values()]

    def note_particle(self, event: events.ParticleEvent, track: Track) -> None:
        if isinstance(event, events.CallStarted):
            span = Span("judge" if event.purpose == "judge" else "call", track, event.time, at=event.position)
            self.spans.append(span)
            self._calls[event.call] = span, self._lag.get(track.position, 0.0)
        elif isinstance(event, events.ToolCalled):
            self._tools[event.use] = Span("tool", track, event.time, at=event.position, tool=event.name)
            self.spans.append(self._tools[event.use])
        elif isinstance(event, _MOVES):
            self._last[track.position] = event.time
            self._end_busy(track.position, event.time)
            if isinstance(event, events.ParticleWaiting):
                self._busy[track.position] = Span("wait", track, event.time)
            elif isinstance(event, events.BlockEntered) and event.kind in ("code", "args"):
                self._busy[track.position] = Span("check", track, event.time, at=event.position)

    def note_call(self, event: events.CallRetried | events.CallFinished | events.CallAbandoned, call: Call) -> None:
        span, lag = self._calls[event.call]
        position = span.track.position
        if isinstance(event, events.CallRetried):
            self.spans.append(Span("retry", span.track, event.time, event.time + event.delay))
            return
        del self._calls[event.call]
        span.end = self._last[position] = event.time
        if (busy := self._busy.get(position)) and busy.kind == "check":
            busy.start = event.time  # until now the code was waiting for this reply
        if isinstance(event, events.CallFinished):
            span.usage, once = event.reply.usage, event.reply.seconds
            self.is_known &= not event.reused or once is not None
            saved = max((once or 0) - call.seconds, 0) if event.reused else 0
            self._lag[position] = max(self._lag.get(position, 0.0), lag + saved)

    def note_answer(self, event: events.ToolAnswered) -> None:
        span = self._tools.pop(event.use)
        span.end = self._last[span.track.position] = event.time

    def note_meeting(self, time: float, positions: Sequence[int]) -> None:
        latest = max((self._last.get(p, 0) + self._lag.get(p, 0) for p in positions if p in self._lag), default=0)
        for position in positions:
            self._end_busy(position, time)
            if self._lag:
                self._last[position], self._lag[position] = time, max(latest - time, 0)

    def end(self, time: float) -> None:
        for position in list(self._busy):
            self._end_busy(position, time)
        for span in (*self._tools.values(), *(span for span, _ in self._calls.values())):
            span.end = time

    def _end_busy(self, position: int, time: float) -> None:
        if (span := self._busy.pop(position, None)) and time - span.start >= _SHORTEST:
            span.end = time
            self.spans.append(span)
