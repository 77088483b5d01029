"""The few things that a front end can tell a run."""

from dataclasses import dataclass
from typing import Literal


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


Command = Stop | Pause | Resume | Step | Steer
