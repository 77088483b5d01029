"""A line of execution. A particle is one; so is each `map` iteration and each call from an expression."""

import asyncio
import copy
import operator
import random
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppdl.errors import Position
from ppdl.events.types import Output, ParticleEvent
from ppdl.language.source import Place
from ppdl.machine.failures import ProgramError, failure_of
from ppdl.machine.lazy import WAITER, Job, Lazy, Pending, whole
from ppdl.machine.python.console import Stream
from ppdl.machine.runtime import Runtime
from ppdl.machine.state import Context, Frame, Link, Message, Scope, Stack
from ppdl.models.request import Origin

if TYPE_CHECKING:
    from ppdl.machine.agents.deferring import Deferred
    from ppdl.machine.draws import Code
    from ppdl.machine.foreign.process import AgentProcess
    from ppdl.workspace.changes.comparing import MadeBySetup


class Dice:
    """A stream of random numbers. Seeding is slow, so it waits until a program draws one."""

    __slots__ = ("_generator", "_seed", "_splits")

    def __init__(self, seed: str) -> None:
        self._seed = seed
        self._generator: random.Random | None = None
        self._splits = 0

    @property
    def generator(self) -> random.Random:
        self._generator = self._generator or random.Random(self._seed)
        return self._generator

    def split(self) -> "Dice":
        self._splits += 1
        return Dice(f"{self._seed}/{self._splits}")


@dataclass(slots=True)
class Attempt:
    """One step of a particle for which a resampling is due."""

    scope: Scope
    code: "Code | None" = None
    """The expression, Python or `map` that the step is in."""
    can_be_dropped: bool = True
    is_dropped: bool = False
    python_at: Position | None = None
    """The Python block that it has begun, if nothing said whether that draws."""


@dataclass(frozen=True, slots=True)
class _Demand:
    earlier: tuple[Job, ...]

    def refuse_if_doomed(self) -> None:
        for job in self.earlier:
            if job.task.done() and not job.task.cancelled():
                job.task.result()

    async def until_wanted(self) -> None:
        if isinstance(job := WAITER.get(), Job):
            await job.until_wanted()


@dataclass(slots=True)
class Identity:
    """What all the strands of one particle share."""

    position: int
    step: int = 0
    imports: dict[Path, Any] = field(default_factory=dict)
    asked: dict[str, int] = field(default_factory=dict)
    folder: str = ""
    fell_back_at: frozenset[Position | None] = frozenset()
    """Where the errors were that its fallbacks absorbed."""
    is_due: bool = False
    """It has passed a factor, and is to stop before its next sample."""
    has_tools: bool = False
    made_by_setup: "MadeBySetup | None" = None
    """None until `--setup` has run in its folder."""
    agents: dict[object, "AgentProcess"] = field(default_factory=dict)
    """The processes of the `agent` blocks that it is in. A copy starts without any."""


@dataclass(slots=True, eq=False, repr=False)
class Strand:
    runtime: Runtime
    identity: Identity
    scope: Scope
    dice: Dice
    place: Place
    """Of the block at hand."""
    context: Context = field(default_factory=Context)
    stack: Stack | None = None
    role: str = "user"
    link: Link | None = None
    score: float = 0.0
    outer_score: float = 0.0
    lane: tuple[int, ...] = ()
    nesting: int = 0
    """How many strands this one is inside. Only the outermost can be copied."""
    guard: int = 0
    """How many handlers stand around the block at hand."""
    jobs: list[Job] = field(default_factory=list)
    lanes: tuple[list[asyncio.Task[Any]], ...] = ()
    """All iterations of each `map` that this strand is inside. `lane` says which of them it is."""
    outer: "Strand | None" = None
    for_score: bool = False
    """What it works out is read only by a factor."""
    attempt: Attempt | None = None
    """An inner strand keeps that of the step which made it, and so knows if that was dropped."""
    is_between: bool = False
    """A foreign agent waits for it."""
    volatile: tuple[str, ...] = ()
    deferred: tuple["Deferred", ...] = ()
    """Like the score, an inner strand's own are added to those of the outer when it ends."""

    def __copy__(self) -> "Strand":
        return Strand(*_FIELDS(self))

    @property
    def total(self) -> float:
        return self.outer_score + self.score

    def inner(self) -> "Strand":
        """A strand that starts where this one stands. Its score is added to this one's when it ends."""
        strand = copy.copy(self)
        strand.stack, strand.jobs, strand.nesting = None, [], self.nesting + 1
        strand.deferred = ()
        strand.score, strand.outer_score, strand.outer = 0.0, self.total, self
        return strand

    def in_lane(self, index: int, tasks: list[asyncio.Task[Any]]) -> "Strand":
        """An inner strand that runs beside others, with its own calls' keys and its own random numbers."""
        strand = self.inner()
        strand.lane, strand.lanes, strand.dice = (*self.lane, index), (*self.lanes, tasks), self.dice.split()
        return strand

    @property
    def folder(self) -> str:
        """The particle's `pdl_folder`, which is made when it is first asked for."""
        try:
            self.identity.folder = self.identity.folder or self.runtime.scratch.new_folder()
        except OSError as error:
            raise self.place.error(f"cannot make the particle's pdl_folder: {error}") from None
        return self.identity.folder

    def push(self, frame: Frame) -> None:
        self.stack = Stack(frame, self.stack)

    def add_message(self, message: Message) -> None:
        self.context = Context(self.context, message)

    @property
    def keeps_messages(self) -> bool:
        """False where a message would be dropped unseen, so that a large value need not be copied for it."""
        return not (self.stack and getattr(self.stack.frame, "drops_context", False))

    def say(self, value: Any) -> Any:
        """Add a block's value to the context, and give it back."""
        if not self.keeps_messages:
            return value
        role = self.role
        if isinstance(value, Lazy):
            self.add_message(self.derive(value, lambda content: {"role": role, "content": content}))
        else:
            self.add_message({"role": role, "content": self.runtime.copy(value)})
        return value

    def start(self, work: Callable[[], Awaitable[Any]], place: Place) -> Job:
        """Begin work that this strand must settle. Its failure goes to the handlers that stand around it now."""
        job = Job(_routed(work, place, self.link, self.guard), self.guard)
        self.jobs.append(job)
        self.runtime.track(job.task)
        return job

    def derive(self, value: Any, change: Callable[[Any], Any]) -> Pending:
        """The future of a function of a lazy value."""
        snapshot = self.runtime.copy(value)

        async def work() -> Any:
            return change(await whole(snapshot))

        return Pending(self.start(work, self.place), self.runtime.copy)

    async def settle(self, guard: int = 0) -> None:
        """Wait for the jobs begun inside a handler, in order, so that timing never decides which failure is seen."""
        for job in self.jobs[:]:
            if job.guard >= guard:
                await job.result()
        self.release(guard)

    async def catch_up(self, least_guard: int = 0) -> None:
        """Wait for the jobs before this point, and fail as the first of them that fails."""
        for job in self._open_jobs():
            if job.guard >= least_guard:
                await job.result()

    def _open_jobs(self) -> list[Job]:
        """With those of the strands around this one."""
        while self.jobs and self.jobs[0].has_succeeded:
            self.jobs.pop(0).release()
        jobs, strand = self.jobs[:], self.outer
        while strand:
            jobs[:0], strand = strand.jobs, strand.outer
        return jobs

    def works_on(self, code: "Code | None") -> None:
        if not self.nesting and (attempt := self.attempt):
            attempt.code, attempt.scope = code, self.scope

    def mark(self) -> tuple[Any, ...]:
        """Where it stands, for `go_back_to`."""
        return _FIELDS(self)

    def go_back_to(self, mark: tuple[Any, ...]) -> None:
        Strand.__init__(self, *mark)

    async def after_earlier_lanes(self) -> None:
        for tasks, own in zip(self.lanes, self.lane, strict=True):
            if busy := [task for task in tasks[:own] if not task.done()]:
                await asyncio.wait(busy)

    def release(self, guard: int = 0) -> None:
        while self.jobs and self.jobs[-1].guard >= guard:
            self.jobs.pop().release()

    def spawn(self, work: Coroutine[Any, Any, Any]) -> Any:
        task = self.runtime.loop.create_task(work)
        self.runtime.track(task)
        return task

    def origin(self, label: str) -> Origin:
        demand = _Demand(tuple(self._open_jobs()))
        return Origin(self.identity.position, self.identity.step, self.place.position, label, self.lane, demand)

    def emit(self, kind: type[ParticleEvent], /, **fields: Any) -> None:
        self.runtime.bus.emit(kind, particle=self.identity.position, step=self.identity.step, **fields)

    def output(self, stream: Stream, text: str) -> None:
        self.emit(Output, stream=stream, text=text)
        self.runtime.console.write(stream, self.runtime.bus.secrets.hide(text))


def strand_of_the_run(runtime: Runtime, place: Place, number: int = -1) -> Strand:
    """For work that serves all particles. Its events are shown under the first, and no factor pauses it."""
    dice = Dice(f"{runtime.settings.seed}/run/{number}")
    return Strand(runtime, Identity(0), Scope(runtime.variables), dice, place, lane=(-1,), lanes=([],), nesting=1)


_FIELDS = operator.attrgetter(*Strand.__slots__)


async def _routed(work: Callable[[], Awaitable[Any]], place: Place, link: Link | None, guard: int) -> Any:
    try:
        return await work()
    except ProgramError:
        raise  # it comes from an earlier future, and already knows its handler
    except Exception as error:
        raise failure_of(error, place, link).routed_to(guard) from None
