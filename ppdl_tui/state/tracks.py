"""What one particle did between two resamplings, and where the particles differ."""

import contextlib
import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from ppdl.basics.actions import call_text
from ppdl.basics.notes import Note
from ppdl.basics.values import as_text
from ppdl.errors import Position, Problem
from ppdl.events.types import (
    CallStarted,
    ErrorAbsorbed,
    FactorScored,
    ParticleFailed,
    ParticleFinished,
    Reply,
    Resampled,
    Steered,
    ToolAnswered,
    ToolCalled,
    VariableDefined,
)
from ppdl.inference.distribution import Sample
from ppdl.models.reuse.store import EDITED
from ppdl.report import Usage

Phase = Literal["running", "waiting", "finished", "failed", "stopped", "dropped", "ruled out"]


@dataclass(slots=True)
class Call:
    started: CallStarted
    text: str = ""
    reasoning: str = ""
    note: str = ""
    """Why it is being tried again, or why it has no reply."""
    open: bool = True
    streamed: bool = False
    """Its text so far is its own, not that of the same call in another run."""
    reply: Reply | None = None
    reused: bool = False
    seconds: float = 0.0
    prefix: str | None = None
    """The assistant's message that it goes on from."""
    has_tool_uses: bool = False
    """Its calls of tools are entries of their own."""

    @property
    def loose_tool_calls(self) -> list[str]:
        """Those that the program runs itself, or that were never run."""
        calls = self.reply.tool_calls if self.reply and not self.has_tool_uses else ()
        return [tool_call_text(call) for call in calls]

    @property
    def title(self) -> str:
        if self.started.key.endswith(EDITED):
            return f"{self.started.label or 'reply'}, edited by hand"
        return "judge" if self.started.purpose == "judge" else self.started.label or "reply"


def tool_call_text(call: Any) -> str:
    """Of one in OpenAI's form. A program may have put anything in its place."""
    function = call.get("function") if isinstance(call, dict) else None
    if not isinstance(function, dict):
        return as_text(call)
    arguments: Any = function.get("arguments") or {}
    with contextlib.suppress(TypeError, ValueError, RecursionError):
        arguments = json.loads(arguments)
    return call_text(str(function.get("name")), arguments)


@dataclass(slots=True)
class Printed:
    stream: str
    text: str


@dataclass(slots=True)
class ToolUse:
    called: ToolCalled
    answered: ToolAnswered | None = None

    @property
    def title(self) -> str:
        return call_text(self.called.name, self.called.arguments)


Entry = (
    Call
    | Printed
    | ToolUse
    | VariableDefined
    | FactorScored
    | ErrorAbsorbed
    | Steered
    | ParticleFinished
    | ParticleFailed
)


@dataclass(slots=True, eq=False)
class Track:
    position: int
    lineage: int
    """The position of its first ancestor."""
    copied_from: int | None = None
    """Where it came from when it last changed position."""
    phase: Phase = "running"
    total: float = 0.0
    at: Position | None = None
    answer: int | None = None
    """What its letter is made from. Results that were merged share it."""
    value: Any = None
    entries: list[Entry] = field(default_factory=list)
    version: int = 0
    """Grows whenever the entries change, so that a drawing of them can be kept."""
    step: int = 0
    parent: "Track | None" = None
    tokens: int = 0
    """Those of its ancestors included."""
    block: str = ""
    """The kind of the block at `at`."""
    since: float = 0.0
    attempts: tuple[Note, ...] = ()
    """The notes with code that its factors, and its ancestors', have carried."""
    carried: float = 0.0
    """What resamplings have taken out of its total."""

    @property
    def in_code(self) -> bool:
        return self.block in ("code", "args") and self.phase in ("running", "stopped")

    def ancestry(self) -> list["Track"]:
        """From its first ancestor to itself."""
        tracks = [self]
        while parent := tracks[-1].parent:
            tracks.append(parent)
        return tracks[::-1]

    def history(self) -> list[Entry]:
        """Its ancestors' entries, and then its own."""
        return [entry for ancestor in self.ancestry() for entry in ancestor.entries]

    @property
    def log_weight(self) -> float:
        return -math.inf if self.phase in ("failed", "stopped", "dropped", "ruled out") else self.total + self.carried

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        self.version += 1

    def successor(self, position: int, keep_score: bool, mean: float) -> "Track":
        return Track(
            position,
            self.lineage,
            self.copied_from if position == self.position else self.position,
            "running" if self.phase == "waiting" else self.phase,
            self.total if keep_score else 0.0,
            self.at,
            self.answer,
            self.value,
            step=self.step + 1,
            parent=self,
            tokens=self.tokens,
            attempts=self.attempts,
            carried=self.carried if keep_score else self.carried + mean,
        )


@dataclass(slots=True, eq=False)
class Stage:
    """All particles between two resamplings."""

    tracks: list[Track] = field(default_factory=list)
    resampled: Resampled | None = None
    """The resampling that ended it."""
    step: int = 0
    spent: tuple[Usage, Usage, Usage] = (Usage(), Usage(), Usage())
    """What the run had paid for and reused by then."""
    finished: dict[int, Sample] = field(default_factory=dict)
    errors: Counter[Problem] = field(default_factory=Counter)
    """These two are as they stood then, too."""
    varying: set[tuple[str, int]] = field(default_factory=set)
    """The definitions in which particles differ: a name, and how often a particle had defined it before."""
    _first_values: dict[tuple[str, int], Any] = field(default_factory=dict)
    _defined: Counter[tuple[int, str]] = field(default_factory=Counter)

    def note_definition(self, track: Track, event: VariableDefined) -> None:
        key = event.name, self._defined[track.position, event.name]
        self._defined[track.position, event.name] += 1
        if key not in self.varying and self._first_values.setdefault(key, event.value) != event.value:
            self.varying.add(key)

    def track(self, position: int) -> Track:
        """Some algorithms go beyond the number of particles that they began with."""
        self.tracks.extend(Track(new, new, step=self.step) for new in range(len(self.tracks), position + 1))
        return self.tracks[position]


class Sameness:
    """The places at which the particles that came by have all got the same, which is the sign of a mistake."""

    def __init__(self) -> None:
        self._first: dict[Position, tuple[object, set[int]]] = {}
        self._varying: set[Position] = set()

    def note(self, place: Position, particle: int, value: object) -> None:
        first, particles = self._first.setdefault(place, (value, set()))
        if value != first:
            self._varying.add(place)
        elif place not in self._varying:
            particles.add(particle)

    def among(self, count: int) -> Iterator[tuple[Position, object]]:
        """Each place that so many have come by, with what they got."""
        for place, (value, particles) in self._first.items():
            if place not in self._varying and len(particles) >= max(count, 2):
                yield place, value
