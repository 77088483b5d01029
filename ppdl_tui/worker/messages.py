"""What we and a child process tell each other, besides events and commands. None of it is logged.

Orders go down pickled: data may hold keys, which a command line would show, and dates, which JSON would change.
Events and notices come up as lines of JSON. Only those that are compared are frozen, since each generated method
delays the first frame.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ppdl.errors import Problem
from ppdl.events.codec import Codec
from ppdl.events.types import Reply
from ppdl.settings import Settings

if TYPE_CHECKING:
    from ppdl.evaluation.plan import Plan
    from ppdl.models.local.servers import Address


@dataclass(eq=False, repr=False)
class Claimed:
    key: str


@dataclass(eq=False, repr=False)
class Fetched:
    key: str
    reply: Reply


@dataclass(eq=False, repr=False)
class Released:
    key: str


@dataclass(frozen=True, slots=True)
class Question:
    text: str
    multiline: bool
    repeat: int
    """How often the run has asked it before."""


@dataclass(frozen=True, slots=True)
class FileOpened:
    file: str
    for_writing: bool


@dataclass(frozen=True, slots=True)
class ProcessStarted:
    """From here on, the program may write files unseen."""


@dataclass(eq=False, repr=False)
class NeedsLiteLLM:
    """So the next worker probably will too."""


@dataclass(eq=False, repr=False)
class ServerWanted:
    """The app keeps the local models, so that they outlive each run."""

    file: str


@dataclass(eq=False, repr=False)
class Reserved:
    ticket: str
    likely: float
    most: float


@dataclass(eq=False, repr=False)
class Paid:
    ticket: str
    cost: float


@dataclass(eq=False, repr=False)
class Pulse:
    """An evaluation's folder describes it, and its loop is still turning."""


@dataclass(eq=False, repr=False)
class Refused:
    """An evaluation cannot begin, or cannot go on."""

    problem: Problem


@dataclass(eq=False, repr=False)
class Done:
    """The last notice. A child that is stuck waits to be ended, and any other leaves by itself."""

    is_stuck: bool


Notice = (
    Done
    | Pulse
    | Refused
    | Reserved
    | Paid
    | ServerWanted
    | NeedsLiteLLM
    | Claimed
    | Fetched
    | Released
    | Question
    | FileOpened
    | ProcessStarted
)
NOTICES: Codec[Notice] = Codec(Notice.__args__)
NOTICE_MARK = b"!"
"""Starts the line of a notice, among the lines of events."""


@dataclass(eq=False, repr=False)
class RunWanted:
    program: Path
    settings: Settings
    paused: bool


@dataclass(eq=False, repr=False)
class EvaluationWanted:
    plan: "Plan"


@dataclass(frozen=True, slots=True)
class WarmUp:
    """Tells a spare that its run may call a model service."""

    litellm: bool


@dataclass(eq=False, repr=False)
class Granted:
    """The answer to `Claimed`."""

    key: str
    reply: Reply | None


@dataclass(eq=False, repr=False)
class ServerFound:
    """The answer to `ServerWanted`."""

    file: str
    outcome: "Address | BaseException"


@dataclass(eq=False, repr=False)
class Admitted:
    """The answer to `Reserved`."""

    ticket: str
    admitted: bool | None


@dataclass(eq=False, repr=False)
class Typed:
    """The answer to `Question`."""

    text: str
