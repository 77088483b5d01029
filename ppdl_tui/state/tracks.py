"""What one particle did between two resamplings."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from ppdl.errors import Position
from ppdl.events.types import (
    CallStarted,
    ErrorAbsorbed,
    FactorScored,
    ParticleFailed,
    ParticleFinished,
    Resampled,
    VariableDefined,
)

Phase = Literal["running", "waiting", "finished", "failed", "stopped"]


@dataclass(slots=True)
class Call:
    started: CallStarted
    text: str = ""
    reasoning: str = ""
    note: str = ""
    """Why it is being tried again, or why it has no reply."""
    open: bool = True


@dataclass(slots=True)
class Printed:
    stream: str
    text: str


Entry = Call | Printed | VariableDefined | FactorScored | ErrorAbsorbed | ParticleFinished | ParticleFailed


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
    value: Any = None
    entries: list[Entry] = field(default_factory=list)
    version: int = 0
    """Grows whenever the entries change, so that a drawing of them can be kept."""

    @property
    def log_weight(self) -> float:
        return -math.inf if self.phase in ("failed", "stopped") else self.total

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        self.version += 1

    def successor(self, position: int, keep_score: bool) -> "Track":
        return Track(
            position,
            self.lineage,
            self.copied_from if position == self.position else self.position,
            "running" if self.phase == "waiting" else self.phase,
            self.total if keep_score else 0.0,
            self.at,
            self.answer,
            self.value,
        )


@dataclass(slots=True, eq=False)
class Stage:
    """All particles between two resamplings."""

    tracks: list[Track] = field(default_factory=list)
    resampled: Resampled | None = None
    """The resampling that ended it."""

    def track(self, position: int) -> Track:
        """An algorithm that draws until enough are accepted goes beyond the number of particles asked for."""
        self.tracks.extend(Track(new, new) for new in range(len(self.tracks), position + 1))
        return self.tracks[position]
