"""What we and a child process tell each other, besides events and commands. None of it is logged.

Orders go down pickled: data may hold keys, which a command line would show, and dates, which JSON would change.
Events and notices come up as lines of JSON.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, dataclass_transform

from ppdl import report
from ppdl.basics.commands import Apply
from ppdl.errors import Problem
from ppdl.events.codec import Codec
from ppdl.events.types import Reply
from ppdl.settings import Settings

if TYPE_CHECKING:
    from ppdl.evaluation.plan import Plan


@dataclass_transform(frozen_default=True)
class Message:
    """Subclasses are frozen dataclasses."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)


class RunWanted(Message):
    program: Path
    settings: Settings
    paused: bool
    family: str = ""


class ApplyingWanted(Message):
    """An answer is to be applied from this log."""

    log: Path
    order: Apply
    answer: report.Answer


class EvaluationWanted(Message):
    plan: "Plan"


class Pinned(Message):
    """Tells a server's worker how the programs' files were at their last good save."""

    contents: dict[Path, bytes]


class RequestWanted(Message):
    program: Path
    settings: Settings
    given: dict[str, Any] | None = None
    """The variables that came from the client."""
    log: Path | None = None
    log_bytes: int = 0
    max_total_cost: float | None = None
    applies: bool = False
    is_streamed: bool = False
    is_trial: bool = False
    """It is only to be set up, and takes no step."""


class ForRequest(Message):
    """An order to one of a worker's requests. The lines that come from that start with its number."""

    number: int
    order: object


class Leave(Message):
    """Tells a server's worker that no further request will come."""


class WarmUp(Message):
    """Tells a spare that its run may call a model service."""

    litellm: bool


class Answer(Message):
    """To `Claimed`, `Reserved`, `PlaceWanted`, `ServerWanted` or `Question`."""

    asked: "Notice"
    value: Any


class Claimed(Message):
    key: str


class Fetched(Message):
    key: str
    reply: Reply


class Released(Message):
    key: str


class Reserved(Message):
    ticket: str
    likely: float
    most: float


class Paid(Message):
    ticket: str
    cost: float


class PlaceWanted(Message):
    """Among the calls in flight."""

    ticket: str
    service: str | None


class PlaceLeft(Message):
    ticket: str
    outcome: str
    """answered, throttled or failed."""


class ServerWanted(Message):
    """The app keeps the local models, so that they outlive each run."""

    file: str


class Question(Message):
    text: str
    multiline: bool
    repeat: int
    """How often the run has asked it before."""


class FileOpened(Message):
    file: str
    for_writing: bool


class ProcessStarted(Message):
    """From here on, the program may write files unseen."""


class NeedsLiteLLM(Message):
    """So the next worker probably will too."""


class Pulse(Message):
    """An evaluation's folder describes it, and its loop is still turning."""

    paid: report.Usage
    """By this process, so far."""


class RowMoved(Message):
    """A row of an evaluation has begun, or has ended."""

    run: int
    row: int
    is_running: bool


class Refused(Message):
    """An evaluation cannot begin, or cannot go on."""

    problem: Problem


class Blame(Message):
    """What a client is told of a provider's failure."""

    message: str
    status: int
    code: str | None


class RequestEnded(Message):
    """What only the worker knows of a request's run."""

    is_clean: bool
    """It has left nothing running."""
    results: tuple[Any, ...] = ()
    """For each answer, its value and its other forms, as the client may see them."""
    source: Reply | None = None
    """The model's reply that the leading answer repeats."""
    blame: Blame | None = None
    was_capped: bool = False
    met_total: bool = False
    needs_litellm: bool = False
    log_trouble: str = ""
    """Why its log is missing or incomplete."""
    fault: str = ""
    """The traceback of a fault of ours, with the keys hidden."""


class Started(Message):
    pid: int


class Exited(Message):
    """Its fork server says this for a worker."""

    code: int


class Done(Message):
    """The last notice. A child that is stuck waits to be ended, and any other leaves by itself."""

    is_stuck: bool


_Claim = Claimed | Fetched | Released | Reserved | Paid | ServerWanted
_OfARequest = PlaceWanted | PlaceLeft | RequestEnded | Started | Exited
_OfAnEvaluation = Pulse | RowMoved | Refused
Notice = _Claim | _OfARequest | _OfAnEvaluation | Question | FileOpened | ProcessStarted | NeedsLiteLLM | Done
NOTICES: Codec[Notice] = Codec(Notice.__args__)
NOTICE_MARK = b"!"
"""Starts the line of a notice, among the lines of events."""
