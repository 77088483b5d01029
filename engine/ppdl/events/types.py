"""Everything that a front end can know about a run.

Values in events are already `portable` JSON, with keys hidden.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, dataclass_transform

from ppdl.basics.actions import Action, Applied
from ppdl.basics.notes import Note
from ppdl.basics.proposals import StoredProposal
from ppdl.errors import Position, Problem
from ppdl.report import Reading, Report, Usage
from ppdl.settings import Settings

PaceName = Literal["running", "paused", "stepping"]


@dataclass(frozen=True, slots=True)
class Sharing:
    """What a reply costs with and without the others that have its prompt."""

    group: str
    """The same for replies that one request can bring."""
    single: Usage
    """In a request of its own."""
    added: Usage
    """In a request that is sent anyway."""


@dataclass(frozen=True, slots=True)
class Reply:
    """A model's whole answer. Tool calls and logprobs are in OpenAI's form, whoever the provider is."""

    text: str
    usage: Usage
    reasoning: str = ""
    tool_calls: tuple[dict[str, Any], ...] = ()
    logprobs: tuple[dict[str, Any], ...] | None = None
    finish_reason: str = "stop"
    model: str = ""
    hidden: tuple[str, ...] = ()
    """In a log: for each hidden word, a short tag by which a later run that knows the word can put it back."""
    state: dict[str, Any] = field(default_factory=dict)
    """Signed reasoning, which the service wants back with the results of the tool calls."""
    rest: dict[str, Any] = field(default_factory=dict, compare=False)
    """The other fields of the response, with the `choices` after the first."""
    seconds: float | None = field(default=None, compare=False)
    """How long it took when it was paid for."""
    sharing: Sharing | None = field(default=None, compare=False)
    """Given where prompts are shared. `usage` is then this reply's part of the request's bill."""
    thought: str = ""
    """Of a piece: its reasoning with the marks around it, to be sent back with the next piece."""

    @property
    def single_usage(self) -> Usage:
        """What it would have used in a request of its own."""
        return self.sharing.single if self.sharing else self.usage


@dataclass(frozen=True, slots=True)
class Lost:
    """Light particles that a resampling ended. Nobody knows how they would have gone on."""

    turn: int
    """Which resampling of their group it was, from 1."""
    count: int
    survivors: int
    """How many that were as light went on."""
    log_weight: float
    log_total: float
    """The first is theirs together, and the second that of all who took part. Both include earlier resamplings."""
    score: float
    """The best of their total scores."""


@dataclass_transform(frozen_default=True, kw_only_default=True)
@dataclass(frozen=True, kw_only=True)
class Event:
    """Subclasses are frozen dataclasses."""

    time: float = 0.0
    """Seconds since the run started."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)


class RunStarted(Event):
    program: str
    """The main file, named as in every `Position`."""
    text: str
    folder: str
    """The working folder, which relative file names start from."""
    settings: Settings
    """With the seed that was drawn, if none was given."""
    started_at: float
    """Seconds since the epoch."""
    family: str = ""
    """A name that a run shares with those that reuse it. No action is carried out twice within a family."""


class FileUsed(Event):
    """The run depends on this file. `text` is given for PDL source, which positions may point into."""

    file: str
    text: str | None = None


class PaceChanged(Event):
    pace: PaceName


class ParticleEvent(Event):
    """Something in the life of the particle that stood at position `particle` after `step` resamplings.

    Futures resolve late, so `step` may lie in the past. The event then belongs to every later copy too.
    """

    particle: int
    step: int


class BlockEntered(ParticleEvent):
    """Sent for the blocks at which a particle can spend time, not for constants or plain sequences."""

    position: Position
    kind: str


class VariableDefined(ParticleEvent):
    """Sent once the value is known. Functions, imports and a function's own variables are left out."""

    name: str
    value: Any
    position: Position


class Output(ParticleEvent):
    stream: Literal["stdout", "stderr"]
    text: str


class FactorScored(ParticleEvent):
    position: Position
    label: str
    """A short name, such as that of the function that the factor calls."""
    score: float
    total: float
    """The particle's log weight now."""
    note: Note | None = None


class ParticleWaiting(ParticleEvent):
    """The particle has stopped at a factor, or before the next sample after one, until the others have too."""


class ParticleRuledOut(ParticleEvent):
    """The particle's score is -inf, so it goes no further."""


class Steered(ParticleEvent):
    """The user changed the particle's weight."""

    action: Literal["drop", "favour"]
    total: float


class ErrorAbsorbed(ParticleEvent):
    problem: Problem
    by: Literal["fallback", "retry"]
    from_provider: bool = False


class ParticleFinished(ParticleEvent):
    value: Any
    answer: int
    """The same number for all results that count as equal."""
    total: float
    reading: Reading | None = None
    """What the run's probabilities mean."""
    deferred: tuple[Action, ...] = ()
    diff: str | None = None
    proposal: int | None = None
    """The number under which `ProposalStored` has given those two whole."""


class ProposalStored(Event):
    """All that it takes to apply what some particles propose. It comes before the first of them has finished."""

    number: int
    proposal: StoredProposal


class ContentStored(Event):
    """The next piece of a binary or large file that a proposal would write, compressed by zlib and in Base64."""

    digest: str
    piece: str


class CheckTried(Event):
    """How a `check` went on an untouched copy of the workspace."""

    command: str
    outcome: Literal["fails", "passes", "cannot start", "running"]
    message: str


class ToolCalled(ParticleEvent):
    """A model has called a tool, or a block was deferred."""

    use: int
    name: str
    arguments: Any
    """A mapping, or the model's text if that is none."""
    position: Position


class ToolAnswered(Event):
    use: int
    result: str
    """What the model is told."""
    outcome: Literal["done", "failed", "deferred"] = "done"


class ParticleFailed(ParticleEvent):
    """An error ended the particle; its weight is zero."""

    problem: Problem


class MessageStored(Event):
    """A message, given once under a number by which calls then name it."""

    number: int
    message: dict[str, Any]


class CallStarted(ParticleEvent):
    """The call sends the first `shared` messages of the call `extends`, and then `messages`."""

    call: int
    position: Position
    label: str
    """The variable that will hold the reply, if there is one."""
    purpose: Literal["model", "judge"]
    model: str
    parameters: dict[str, Any] = field(default_factory=dict)
    extends: int | None = None
    shared: int = 0
    messages: tuple[int, ...] = ()
    scripted: bool = False
    key: str = ""
    """What the reply will be recorded under."""
    recorded: bool = False
    """The reply is one of some recorded samples."""
    continues: bool = False
    """The reply is one piece of a message. If the last message is the assistant's, it goes on from there."""

    @property
    def asks_language_model(self) -> bool:
        return not (self.scripted or self.recorded or "mock_response" in self.parameters)


class ModelLoading(Event):
    """Calls wait for a local model to load or, with `done`, wait no longer."""

    model: str
    done: bool = False


class CallStreamed(Event):
    call: int
    text: str = ""
    reasoning: str = ""


class CallRetried(Event):
    """The call starts over in `delay` seconds. What it streamed so far is void."""

    call: int
    reason: str
    delay: float


class CallFinished(Event):
    call: int
    reply: Reply
    key: str
    """What the reply is recorded under."""
    reused: bool = False
    """The reply came from a recording, and cost nothing."""


class ReplyKept(Event):
    """A reply from the log that this one replaced."""

    key: str
    reply: Reply


class FamilyKept(Event):
    """The family of the log that this one replaced. Another command may reuse this log before its run has begun."""

    family: str


class CallAbandoned(Event):
    """The call ended without a reply: it failed, or nobody needs it any more."""

    call: int
    reason: str
    usage: Usage | None = None
    """What was paid all the same, as for a reply that a filter withheld."""


class CallUnneeded(Event):
    """Nobody was left to read this call's reply. A run that reuses the log sends it only if it must."""

    key: str


class Resampled(Event):
    """Position i now holds a copy of the particle at `ancestors[i]`, finished or not. Survivors stay in place."""

    step: int
    """The step that begins, from 1."""
    log_weights: tuple[float, ...]
    """Before the resampling."""
    ancestors: tuple[int, ...]
    ess: float
    scores_kept: bool = False
    """A search keeps each total; otherwise all return to 0."""
    first: int = 0
    """The particles before this position are of earlier groups, and take no part."""
    among: tuple[int, ...] = ()
    """Only these took part, if any are named. The weights then include what earlier resamplings took out."""
    lost: tuple[Lost, ...] = ()

    @property
    def members(self) -> Sequence[int]:
        return self.among or range(self.first, len(self.ancestors))


class ParticlesGrouped(Event):
    """These met under `async-smc`. A run that reuses the log has them meet again."""

    key: str
    positions: tuple[int, ...]


class ParticlesAdded(Event):
    """The run now has this many. It is sent only by one that adds them in waves."""

    count: int


class ResamplingSkipped(Event):
    """The particles met at a factor and go on with their weights."""

    ess: float
    reason: str


class Advice(Event):
    """A sign that the run is unhealthy, given once for each topic."""

    topic: str
    message: str
    code: str = "other"
    """What kind of warning it is. The manual lists the codes."""


class RunFinished(Event):
    """Always the last event. A program that does not parse gives only `RunStarted` and this."""

    report: Report


class AnswersLettered(Event):
    """The workbench has shown the report's answers under these letters, 0 for A, and not by their ranks."""

    letters: tuple[int, ...]


class ActionNoted(Event):
    """Sent before and after each of an answer's actions is carried out, which is after `RunFinished`."""

    action: Applied
    is_earlier: bool = False
    """It was taken over from a run whose replies this one reuses."""


class ApplyingEnded(Event):
    failure: str | None = None
    """Why it was refused, or did not get to the end."""
