"""Bulletins: short messages from which a run that no longer answers can be reported on.

Runs post events in their place, so a `Board` takes both.
"""

import dataclasses
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ppdl.basics.values import portable
from ppdl.errors import Problem
from ppdl.events.types import Event, Reply
from ppdl.inference import Population
from ppdl.inference.distribution import Sample
from ppdl.inference.merging import Merger
from ppdl.language.syntax import Block
from ppdl.machine.particle import Particle
from ppdl.machine.runtime import Runtime
from ppdl.models.gateway import Gateway
from ppdl.models.request import Origin, Request
from ppdl.report import Absorbed, Reading, Report, Status, Usage
from ppdl.runs.holding import Follower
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


Bulletin = Event | Began | Spent | Caveats | Finished | Failed | Moved | Reported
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


class Board(Follower):
    """What one run's bulletins and events add up to."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._values: dict[int, Any] = {}
        self._caveats = Caveats()

    def note(self, bulletin: Bulletin) -> None:
        match bulletin:
            case Began():
                self._began_at = time.monotonic()
            case Spent():
                self.usage, self.reused = bulletin.usage, bulletin.reused
                self.scripted, self.recorded = bulletin.scripted, bulletin.recorded
            case Caveats():
                self._caveats = bulletin
                self.reading = bulletin.reading
            case Finished(position=position):
                value = self._values.setdefault(bulletin.answer, bulletin.value)
                self.finished[position] = Sample(position, value, bulletin.score, bulletin.answer)
            case Failed():
                self.errors[bulletin.problem] += 1
            case Moved():
                self._move(bulletin)
            case Reported():
                self.report = bulletin.report
            case _:
                super().note(bulletin)

    def _move(self, moved: Moved) -> None:
        before, self.finished = self.finished, {}
        for position, ancestor in enumerate(moved.ancestors):
            if ancestor not in before:
                continue
            sample = before[ancestor]._replace(position=position)
            if moved.weight is not None and position >= moved.first:
                sample = sample._replace(log_weight=moved.weight)
            self.finished[position] = sample
        self.ancestry.append(moved.ancestors)

    def report_so_far(self, status: Status, warning: str = "", problem: Problem | None = None) -> Report:
        report, caveats = super().report_so_far(status, warning, problem), self._caveats
        return dataclasses.replace(
            report,
            absorbed=(*caveats.absorbed, *report.absorbed),
            warnings=(*caveats.warnings, *(each.warning for each in caveats.absorbed), *report.warnings),
            seconds=self.seconds,
        )
