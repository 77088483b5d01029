"""The particles of a run, and the few moves that algorithms make with them."""

import asyncio
import contextlib
import math
import random
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ppdl.basics.values import portable
from ppdl.errors import Problem
from ppdl.events.types import (
    Lost,
    ParticleFailed,
    ParticleFinished,
    ParticleRuledOut,
    ParticlesAdded,
    ParticleWaiting,
    Resampled,
    ResamplingSkipped,
)
from ppdl.inference.conclusion import Conclusion, Groups, conclude
from ppdl.inference.distribution import AnswerNumbers, Sample
from ppdl.inference.merging import Merger
from ppdl.inference.outlook import Outlook, lost_in
from ppdl.inference.resampling import in_place
from ppdl.inference.weights import effective_sample_size, log_mean
from ppdl.language.analysis.needs import Needs, needs_in
from ppdl.language.syntax import Block
from ppdl.machine.particle import Particle
from ppdl.machine.runtime import Runtime
from ppdl.models.request import BudgetSpent
from ppdl.report import Reading

_ROUNDING = 1e-3
"""A best score may be stated with few digits."""

Goal = Literal["factor", "sample", "end"]
Rescore = Callable[[Particle], None]


@dataclass(frozen=True, slots=True)
class Estimate:
    """What an algorithm gives back. The distribution itself comes from the particles' results and scores."""

    log_evidence: float | None = None


class Population:
    """The particles of a run, which an algorithm moves on and resamples.

    It works on the latest group of them. Unless particles are added in waves, that is all of them.
    """

    def __init__(
        self,
        runtime: Runtime,
        program: Block,
        on_end: Callable[[Particle], Awaitable[None]],
        count: int | None = None,
        merger: Merger | None = None,
    ) -> None:
        self.settings = runtime.settings
        self.particles = [Particle(runtime, program, position) for position in range(count or self.settings.particles)]
        self.groups: Groups | None = None
        """Which results mean the same, as `merge` last found."""
        self.merger = merger
        self._first = 0
        self.rng = random.Random(f"{self.settings.seed}/inference")
        self.ancestry: list[tuple[int, ...]] = []
        self._lost: list[Lost] = []
        self._steps_before_group = 0
        self.answers = AnswerNumbers()
        self.errors: Counter[Problem] = Counter()
        self.reading: Reading = "posterior"
        """What the probabilities mean. Set it at the start, so that it holds for a run that is cut short."""
        self.steered = bool(self.settings.edits)
        self.waited = 0.0
        """The seconds that a particle has, on average, waited for the others before a resampling."""
        self._arrivals: dict[int, float] = {}
        self.advise = runtime.bus.advise
        self._runtime = runtime
        self._program = program
        self._on_end = on_end

    def _needs(self, trusts_python: bool) -> Needs:
        return needs_in(self._program, f"{self.settings.stop_when} {self.settings.merge_by}", trusts_python)

    @property
    def positions(self) -> range:
        return range(self._first, len(self.particles))

    @property
    def log_weights(self) -> list[float]:
        return [particle.score for particle in self.particles[self._first :]]

    @property
    def has_weight(self) -> bool:
        return any(particle.score > -math.inf for particle in self.particles[self._first :])

    @property
    def has_work_left(self) -> bool:
        return any(particle.has_work_left() for particle in self.particles if particle.score > -math.inf)

    @property
    def _goes_on(self) -> bool:
        return self.has_weight and any(particle.state == "live" for particle in self.particles)

    def ignore_factors(self) -> None:
        self._runtime.scoring, self.reading = False, "votes"
        self._runtime.put_off = self._needs(trusts_python=False).for_score

    def finish_ruled_out(self) -> None:
        """Have particles at -inf go on calling, for those who want to know what they would have answered."""
        self._runtime.finishes_ruled_out = True

    def add(self, count: int) -> None:
        """Start further particles from the top of the program."""
        first = len(self.particles)
        self.particles += [Particle(self._runtime, self._program, first + index) for index in range(count)]
        for particle in self.particles[first:]:
            particle.strand.identity.step, particle.carried = len(self.ancestry), self.particles[self._first].carried

    def begin_group(self, count: int) -> None:
        """Start further particles, which are independent of those so far."""
        for particle in self.particles[self._first :]:
            if particle.state == "live":
                particle.rule_out()
        self._first, self._steps_before_group = len(self.particles), len(self.ancestry)
        self.add(count)
        self._runtime.bus.emit(ParticlesAdded, count=len(self.particles))

    def samples(self) -> list[Sample]:
        finished = (particle for particle in self.particles if particle.state == "finished")
        return [
            Sample(
                p.position,
                p.result,
                p.weight,
                self.answers.of(p.result),
                p.lineage,
                p.proposal.actions,
                p.proposal.diff,
                p.proposal.number,
            )
            for p in finished
        ]

    async def merge(self) -> None:
        self.groups = None
        if self.merger:
            voters = [p for p in self.particles if p.state == "finished" and p.score > -math.inf]
            self.groups = await self.merger.groups(voters)

    @property
    def best_seen(self) -> float:
        """The highest total score of a particle that has finished."""
        return max((each.past + each.score for each in self.particles if each.state == "finished"), default=-math.inf)

    @property
    def stated_best(self) -> float | None:
        return self._runtime.best_score if self.settings.best_score is None else self.settings.best_score

    @property
    def outlook(self) -> Outlook:
        runtime, best = self._runtime, self.stated_best
        if not runtime.scoring or self.settings.algorithm_traits.rejects:  # all weigh the same
            best = 0.0
        elif best is None:
            best = math.inf if runtime.scores_rise else 0.0
        elif self.best_seen > best + _ROUNDING * max(abs(best), 1):
            best = math.inf
        return Outlook(best, runtime.scores_rise, self._lost, self.settings.stops_when_settled)

    def conclusion(self, outlook: Outlook | None = None) -> Conclusion:
        resampled, is_ranking = bool(self.ancestry), self.reading == "ranking"
        return conclude(
            self.samples(), self.groups, len(self.particles), resampled, is_ranking, outlook or self.outlook
        )

    async def to_next_factor(self) -> bool:
        """Run each particle to its next factor or its end. False once all have ended, or no weight is left."""
        await self._run("factor")
        if self._goes_on:
            await self._runtime.pace.at_factor()
        return self._goes_on

    async def to_next_sample(self) -> bool:
        """Like `to_next_factor`, but each goes on from there until it is about to draw a sample.

        Only then can a resampling steer anything. Earlier, it would just round the weights.
        """
        self._runtime.for_score = self._needs(trusts_python=True).of_factors
        self._arrivals.clear()
        await self._run("sample")
        if self._goes_on and self._arrivals and self._runtime.pace.name == "running":
            self.waited += time.monotonic() - sum(self._arrivals.values()) / len(self._arrivals)
        await self._runtime.pace.before_work()
        return self._goes_on

    async def to_own_sample(self, position: int) -> bool:
        """`to_next_sample` for one particle, whatever the others do. False if the budget stopped it."""
        self._runtime.for_score, self.groups = self._needs(trusts_python=True).of_factors, None
        self._runtime.gateway.samples.expect([position])
        return await self._advance(self.particles[position], "sample", None)

    async def earlier_group(self, turn: int, position: int) -> tuple[int, ...] | None:
        return await self._runtime.gateway.reuse.group_of(self._group_key(turn), position)

    def note_group(self, turn: int, positions: Sequence[int]) -> None:
        self._runtime.gateway.reuse.note_group(self._group_key(turn), positions)

    def _group_key(self, turn: int) -> str:
        return f"group:{self._first}-{len(self.particles)}:{turn}"

    async def finish_waiting(self) -> None:
        """Once no call may be made, those that wait for a resampling may yet finish on what they have."""
        with contextlib.suppress(BudgetSpent):
            await self._run("end", among=[particle for particle in self.particles if particle.waiting])

    async def to_end(self, rescore: Rescore | None = None) -> None:
        """`rescore` may change the score of each particle that finishes, before anyone sees it."""
        await self._run("end", rescore)

    def resample(self, ancestors: Sequence[int], keep_scores: bool = False) -> None:
        """Replace the particles by copies of these. Survivors keep their position."""
        first, log_weights = self._first, self.log_weights
        if len(ancestors) != len(log_weights):
            raise ValueError(f"resampling {len(log_weights)} particles takes as many ancestors, not {len(ancestors)}")
        shown = (*(each.weight - self.particles[first].carried for each in self.particles[:first]), *log_weights)
        turn = len(self.ancestry) - self._steps_before_group + 1
        lost = () if keep_scores else self._note_lost(self.positions, ancestors, turn)
        self._copy_within(self.positions, ancestors)
        mean = log_mean(log_weights)
        for particle in () if keep_scores else self.particles[first:]:
            particle.reset_score(particle.carried + (mean if mean > -math.inf else 0.0))
        self._tell_of_resampling(shown, self.positions, scores_kept=keep_scores, first=first, lost=lost)

    def resample_among(self, members: Sequence[int], ancestors: Sequence[int], turn: int) -> None:
        """`ancestors` count within `members`. Each leaves with their mean weight, and the others run on."""
        weights = tuple(particle.weight for particle in self.particles)
        lost = self._note_lost(members, ancestors, turn)
        self._copy_within(members, ancestors, turn)
        mean = log_mean([weights[position] for position in members])
        for position in members:
            self.particles[position].reset_score(mean)
        self._tell_of_resampling(weights, members, among=tuple(members), lost=lost)

    def _note_lost(self, members: Sequence[int], ancestors: Sequence[int], turn: int) -> tuple[Lost, ...]:
        particles = [self.particles[position] for position in members]
        weights, scores = [each.weight for each in particles], [each.past + each.score for each in particles]
        self._lost += (lost := lost_in(weights, scores, set(ancestors), turn))
        return tuple(lost)

    def _copy_within(self, members: Sequence[int], ancestors: Sequence[int], turn: int | None = None) -> None:
        old, step, placed = self.particles, len(self.ancestry) + 1, list(range(len(self.particles)))
        for to, source in zip(members, in_place(ancestors), strict=True):
            placed[to] = members[source]
        self.particles = [old[to] if to == at else old[at].copy(to, step, turn) for to, at in enumerate(placed)]
        for before, particle in zip(old[self._first :], self.particles[self._first :], strict=True):
            if particle is not before:
                before.drop()
            particle.strand.identity.step = step
        self.ancestry.append(tuple(placed))

    def _tell_of_resampling(self, log_weights: tuple[float, ...], members: Sequence[int], **fields: Any) -> None:
        step, ess = len(self.ancestry), effective_sample_size([log_weights[position] for position in members])
        self._runtime.bus.emit(
            Resampled, step=step, log_weights=log_weights, ancestors=self.ancestry[-1], ess=ess, **fields
        )

    def skip_resampling(self, reason: str) -> None:
        self._runtime.bus.emit(ResamplingSkipped, ess=effective_sample_size(self.log_weights), reason=reason)

    async def _run(self, goal: Goal, rescore: Rescore | None = None, among: list[Particle] | None = None) -> None:
        self.groups = None
        live = [particle for particle in (self.particles if among is None else among) if particle.state == "live"]
        self._runtime.gateway.samples.expect(particle.position for particle in live)
        tasks = [particle.strand.spawn(self._advance(particle, goal, rescore)) for particle in live]
        if not all(await asyncio.gather(*tasks)):
            if goal != "end":
                await self.finish_waiting()
            raise BudgetSpent

    async def _advance(self, particle: Particle, goal: Goal, rescore: Rescore | None) -> bool:
        """False if the token budget stopped the particle."""
        try:
            await particle.advance(until_sample=goal == "sample" and particle.waiting and not particle.about_to_sample)
            while particle.state == "live" and not self._has_reached(particle, goal):
                if self._runtime.pace.name != "running":
                    particle.strand.emit(ParticleWaiting)
                    await self._runtime.pace.at_factor()
                    if particle.state != "live":  # the user dropped it
                        return True
                await particle.advance(until_sample=goal == "sample" and not self._runtime.gateway.budget_spent)
        except BudgetSpent:
            return False
        finally:
            self._runtime.gateway.samples.excuse(particle.position)
        if rescore and particle.state == "finished":
            rescore(particle)
        if goal == "sample" and particle.state == "live":
            self._arrivals[particle.position] = time.monotonic()
        self._announce(particle)
        if particle.state != "live":
            await self._on_end(particle)
        return True

    def _has_reached(self, particle: Particle, goal: Goal) -> bool:
        if goal == "sample" and particle.score == -math.inf:
            particle.rule_out()
            return True
        # With the budget spent no resampling can help, and a particle may yet finish on what it has.
        return (goal == "factor" or particle.about_to_sample) and not self._runtime.gateway.budget_spent

    def _announce(self, particle: Particle) -> None:
        if particle.error:
            self.errors[particle.error.problem] += 1
            self._runtime.bus.log_error(f"particle {particle.position} failed", particle.error.cause)
            particle.strand.emit(ParticleFailed, problem=particle.error.problem)
        elif particle.state == "live":
            particle.strand.emit(ParticleWaiting)
        elif particle.state == "dropped":
            particle.strand.emit(ParticleRuledOut)
        elif self._runtime.bus.hears(ParticleFinished):
            value, answer = portable(particle.result), self.answers.of(particle.result)
            particle.strand.emit(
                ParticleFinished,
                value=value,
                answer=answer,
                total=particle.score,
                reading=self.reading,
                deferred=particle.proposal.actions,
                diff=particle.proposal.diff,
                proposal=particle.proposal.number,
            )
