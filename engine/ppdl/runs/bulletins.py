"""The little that must be known outside a run to report on it once it no longer answers.

Events would do, but a run that nobody listens to is several times quicker. Each bulletin goes out at once, since the
very next step may be the one that never ends.
"""

import dataclasses
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ppdl.basics.values import portable
from ppdl.errors import Problem
from ppdl.events.types import Reply
from ppdl.inference import Population
from ppdl.inference.distribution import Sample, distribution
from ppdl.inference.merging import Merger
from ppdl.inference.weights import effective_sample_size
from ppdl.language.syntax import Block
from ppdl.machine.particle import Particle
from ppdl.machine.runtime import Runtime
from ppdl.models.gateway import Gateway
from ppdl.models.request import Origin, Request
from ppdl.report import Absorbed, Failure, Reading, Report, Status, Usage
from ppdl.settings import Settings


@dataclass(frozen=True, slots=True)
class Began:
    """The clock of the timeout starts."""


@dataclass(frozen=True, slots=True)
class Spent:
    """These are fields of the report, as are those of `Caveats`."""

    usage: Usage
    reused: Usage
    scripted: bool
    recorded: bool


@dataclass(frozen=True, slots=True)
class Caveats:
    reading: Reading = "posterior"
    warnings: tuple[str, ...] = ()
    absorbed: tuple[Absorbed, ...] = ()


@dataclass(frozen=True, slots=True)
class Finished:
    position: int
    score: float
    answer: int
    value: Any
    """Given only with the first particle that has this answer."""


@dataclass(frozen=True, slots=True)
class Failed:
    problem: Problem


@dataclass(frozen=True, slots=True)
class Moved:
    ancestors: tuple[int, ...]
    first: int
    weight: float | None
    """That of each particle from `first` on. None if they keep theirs."""


@dataclass(frozen=True, slots=True)
class Reported:
    report: Report


Bulletin = Began | Spent | Caveats | Finished | Failed | Moved | Reported
Post = Callable[[Bulletin], None]


class PostingGateway(Gateway):
    post: Post

    async def ask(self, request: Request, origin: Origin) -> Reply:
        reply = await super().ask(request, origin)
        self.post(Spent(self.sent, self.reused, self.scripted, self.recorded))
        return reply


class PostingPopulation(Population):
    def __init__(
        self,
        runtime: Runtime,
        program: Block,
        on_end: Callable[[Particle], Awaitable[None]],
        post: Post,
        count: int,
        merger: Merger,
    ) -> None:
        super().__init__(runtime, program, on_end, count, merger)
        self._post = post
        self._posted_answers: set[int] = set()
        self._posted_caveats = Caveats()

    def resample(self, ancestors: Sequence[int], keep_scores: bool = False) -> None:
        super().resample(ancestors, keep_scores)
        self._post(Moved(self.ancestry[-1], self._first, None if keep_scores else self.particles[-1].carried))

    def resample_among(self, members: Sequence[int], ancestors: Sequence[int], turn: int) -> None:
        super().resample_among(members, ancestors, turn)
        self._post(Moved(self.ancestry[-1], self._first, None))  # no finished particle takes part

    def _announce(self, particle: Particle) -> None:
        super()._announce(particle)
        if particle.state != "live":
            self._post_end(particle)
            self._post_caveats(self._runtime)

    def _post_end(self, particle: Particle) -> None:
        if particle.error:
            self._post(Failed(particle.error.problem))
        elif particle.state == "finished":
            answer = self.answers.of(particle.result)
            value = None if answer in self._posted_answers else portable(particle.result)
            self._posted_answers.add(answer)
            self._post(Finished(particle.position, particle.weight, answer, value))

    def _post_caveats(self, runtime: Runtime) -> None:
        absorbed = tuple(Absorbed(error.problem, count, kind[1]) for kind, (error, count) in runtime.absorbed.items())
        caveats = Caveats(self.reading, tuple(runtime.bus.advice.values()), absorbed)
        if caveats != self._posted_caveats:
            self._posted_caveats = caveats
            self._post(caveats)


class Board:
    """What one run's bulletins add up to."""

    def __init__(self, settings: Settings) -> None:
        self.report: Report | None = None
        """The run's own, once it has given one."""
        self._settings = settings
        self._made_at = self._began_at = time.monotonic()
        self._bare = Report("failed", settings.algorithm, settings.particles, settings.seed, partial=True)
        self._finished: dict[int, tuple[float, int]] = {}
        self._values: dict[int, Any] = {}
        self._errors: Counter[Problem] = Counter()
        self._ancestry: list[tuple[int, ...]] = []

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._made_at

    @property
    def is_out_of_time(self) -> bool:
        timeout = self._settings.timeout
        return time.monotonic() > self._began_at + timeout if timeout else False

    def note(self, bulletin: Bulletin) -> None:
        match bulletin:
            case Began():
                self._began_at = time.monotonic()
            case Spent() | Caveats():
                fields = {field.name: getattr(bulletin, field.name) for field in dataclasses.fields(bulletin)}
                self._bare = dataclasses.replace(self._bare, **fields)
            case Finished():
                self._values.setdefault(bulletin.answer, bulletin.value)
                self._finished[bulletin.position] = bulletin.score, bulletin.answer
            case Failed():
                self._errors[bulletin.problem] += 1
            case Moved():
                self._ancestry.append(bulletin.ancestors)
                ends = ((to, self._finished.get(source)) for to, source in enumerate(bulletin.ancestors))
                first, weight = bulletin.first, bulletin.weight
                self._finished = {
                    to: end if weight is None or to < first else (weight, end[1]) for to, end in ends if end
                }
            case Reported():
                self.report = bulletin.report

    def report_so_far(self, status: Status, warning: str = "", problem: Problem | None = None) -> Report:
        finished = sorted(self._finished.items())
        answers = distribution(Sample(at, self._values[answer], score, answer) for at, (score, answer) in finished)
        errors = [*([(problem, 1)] if problem else []), *self._errors.most_common()]
        unmerged = (
            "The run ended before its results were merged." if self._settings.merge or self._settings.merge_by else ""
        )
        warnings = [*self._bare.warnings, *(each.warning for each in self._bare.absorbed), unmerged, warning]
        return dataclasses.replace(
            self._bare,
            status=status,
            distribution=answers,
            ess=effective_sample_size([score for _, (score, _) in finished]) if answers else None,
            errors=tuple(Failure(*error) for error in errors),
            warnings=tuple(filter(None, warnings)),
            ancestry=tuple(self._ancestry),
            seconds=self.seconds,
        )
