"""The few things that a front end can tell a run."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Stop:
    """End the run now, with what has finished."""


Command = Stop
