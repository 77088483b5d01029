"""The few things that a front end can tell a run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ppdl.basics.actions import Applied


@dataclass(frozen=True, slots=True)
class Stop:
    """End the run now, with what has finished."""


@dataclass(frozen=True, slots=True)
class Pause:
    """Start no further block or call. Calls in flight finish, since they are paid for."""


@dataclass(frozen=True, slots=True)
class Resume:
    """Go on after a `Pause` or a `Step`."""


@dataclass(frozen=True, slots=True)
class Step:
    """Let each particle go as far as its next factor, and hold it there."""


@dataclass(frozen=True, slots=True)
class Steer:
    """Rule out a particle that is held at a factor or has finished, or give it at least half of the weight."""

    particle: int
    action: Literal["drop", "favour"]


@dataclass(frozen=True, slots=True)
class Apply:
    """Carry out the diff and the deferred actions of an answer, once the run has ended."""

    earlier: tuple[Applied, ...] = ()
    """What the runs whose replies it reuses have carried out."""
    log: Path | None = None
    """A reused log. It is told too, since it may be reused again."""
    in_doubt: Literal["skip", "repeat"] | None = None
    """What to do with an action that an earlier run began and did not end."""
    is_confirmed: bool = False
    """The user has seen what was carried out earlier, what would be now, and all that speaks against it."""
    proposal: int | None = None
    """The number of the proposal that the user chose. None stands for that of the leading answer."""
    shown: "Shown | None" = None
    """What the reused run proposed, if this order was given before the new run could be seen."""


@dataclass(frozen=True, slots=True)
class Shown:
    """The proposals that the user has seen in a log."""

    log: Path
    proposals: frozenset[tuple[str, ...]]
    """For each answer, the keys of its steps."""


Command = Stop | Pause | Resume | Step | Steer | Apply
