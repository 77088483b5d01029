"""What a run has found, and the report that is made from that."""

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence

from ppdl.basics.registry import merge_traits
from ppdl.basics.secrets import MASK
from ppdl.errors import Position, Problem
from ppdl.events import types as events
from ppdl.inference.conclusion import Conclusion, Groups, conclude
from ppdl.inference.distribution import Sample, groups_by_proposal
from ppdl.inference.fields import fields_of
from ppdl.inference.outlook import Outlook
from ppdl.inference.weights import effective_sample_size, log_mean
from ppdl.models.money.ledger import Ledger
from ppdl.report import Absorbed, Answer, Failure, FieldValue, Reading, Report, Status, Usage
from ppdl.runs.applying.steps import begins_writing, with_applying
from ppdl.runs.fallbacks import gravest_first, warnings_of
from ppdl.settings import Settings

SUMMARISED = (
    *(events.ParticlesAdded, events.ParticleFinished, events.ParticleFailed, events.ErrorAbsorbed, events.Steered),
    *(events.CallStarted, events.CallFinished, events.CallAbandoned),
    *(events.Resampled, events.Advice, events.RunFinished, events.ActionNoted, events.ApplyingEnded),
)
"""The events that a summary needs."""
RESULT_HOLDS_A_KEY = f"A result holds a key. Where it is shown or stored, {MASK} stands in the key's place."
UNMERGED = "The run ended before its results were merged."


class Summary:
    """A run fills one in from its particles when it ends. Others `note` its events, in case it never does."""

    def __init__(self, settings: Settings) -> None:
        self.report: Report | None = None
        """The run's own, once it has given one."""
        self.time = 0.0
        self.is_writing = False
        """A diff is being written, which whoever stops the run waits for."""
        self.finished: dict[int, Sample] = {}
        self.ancestry: list[tuple[int, ...]] = []
        self.errors: Counter[Problem] = Counter()
        self._absorbed: dict[tuple[Position | None, bool], tuple[Problem, int]] = {}
        self._fell_back_at: dict[int, frozenset[Position | None]] = {}
        self.usage = self.reused = self.alone = Usage()
        self.scripted = self.recorded = False
        self.advice: dict[str, str] = {}
        self.codes: dict[str, str] = {}
        """Both are by topic."""
        self._origins: dict[int, tuple[int, float]] = {}
        """For each position: its first ancestor, and what resamplings have taken out of its score."""
        self._begin(settings)

    def _begin(self, settings: Settings) -> None:
        self.settings = settings
        self.count = settings.particles
        self.reading: Reading = settings.algorithm_traits.reading
        self.steered = bool(settings.edits)
        self.outlook = Outlook(settings.best_score or 0.0, has_looked=settings.stops_when_settled)
        self._ledger = Ledger(settings.share_prompts != "off")

    def note(self, event: events.Event) -> None:
        if not self.report:  # what is applied later is not on the run's time
            self.time = max(self.time, event.time)
        match event:
            case events.RunStarted():
                self._begin(event.settings)
            case events.ParticlesAdded():
                self.count = event.count
            case events.ParticleFinished(particle=position):
                lineage, carried = self._origin_of(position)
                proposed = (event.deferred, event.diff, event.proposal)
                weight = event.total + carried
                self.finished[position] = Sample(position, event.value, weight, event.answer, lineage, *proposed)
                if event.total + carried > self.outlook.best_score + 1e-3:
                    self.outlook = self.outlook._replace(best_score=math.inf)
                self.count, self.reading = max(self.count, position + 1), event.reading or self.reading
            case events.ParticleFailed():
                self.errors[event.problem] += 1
                self.count = max(self.count, event.particle + 1)
            case events.ErrorAbsorbed(by="fallback"):
                self._note_absorbed(event.problem, event.from_provider)
                places = self._fell_back_at.get(event.particle, frozenset())
                self._fell_back_at[event.particle] = places | {event.problem.position}
            case events.Steered(particle=position):
                self.steered = True
                if sample := self.finished.get(position):
                    self.finished[position] = sample._replace(log_weight=event.total + self._origin_of(position)[1])
            case events.CallStarted():
                self.scripted |= event.scripted
                self.recorded |= event.recorded
            case events.CallFinished() | events.CallAbandoned():
                self._note_bill(event)
            case events.Resampled():
                self._note_resampling(event)
            case events.Advice():
                self.advice[event.topic] = event.message
                self.codes[event.topic] = event.code
            case events.RunFinished(report=report):
                self.report, self.reading = report, report.reading
                self.usage, self.reused, self.alone = report.usage, report.reused, report.usage_alone
                best = math.inf if report.best_score is None else report.best_score
                self.outlook = self.outlook._replace(best_score=best, scores_rise=report.scores_rise)
                self.scripted |= report.scripted
                self.recorded |= report.recorded
            case events.ActionNoted() | events.ApplyingEnded() if self.report:
                self.report = with_applying(self.report, event)
                self.is_writing = begins_writing(event)

    def _note_bill(self, event: events.CallFinished | events.CallAbandoned) -> None:
        if isinstance(event, events.CallFinished):
            self._ledger.note_reply(event.reply, event.reused)
        elif event.usage:
            self._ledger.note_unanswered(event.usage)
        self.usage, self.reused, self.alone = self._ledger.paid, self._ledger.reused, self._ledger.alone

    def _note_absorbed(self, problem: Problem, from_provider: bool) -> None:
        first, count = self._absorbed.get((problem.position, from_provider), (problem, 0))
        # Which comes first is a matter of timing, so the example is chosen by its text.
        example = min(first, problem, key=lambda each: each.message)
        self._absorbed[problem.position, from_provider] = example, count + 1

    def _origin_of(self, position: int) -> tuple[int, float]:
        return self._origins.get(position, (position, 0.0))

    def _note_resampling(self, event: events.Resampled) -> None:
        members = set(event.members)
        mean = log_mean([event.log_weights[position] for position in members])
        finished, origins = {}, {}
        for position, ancestor in enumerate(event.ancestors):
            lineage, carried = self._origin_of(ancestor)
            is_reset = position in members and not event.scores_kept
            if is_reset:
                carried = mean if event.among else carried + mean
            origins[position] = lineage, carried
            if sample := self.finished.get(ancestor):
                weight = carried if is_reset else sample.log_weight
                finished[position] = sample._replace(position=position, log_weight=weight)
        copied = enumerate(map(self._fell_back_at.get, event.ancestors))
        self._fell_back_at = {position: places for position, places in copied if places}
        self.finished, self._origins = finished, origins
        self.ancestry.append(event.ancestors)
        self.outlook = self.outlook._replace(lost=(*self.outlook.lost, *event.lost))

    @property
    def quick_merge(self) -> str | None:
        """The run's way to merge, if that takes no time, no call and no code of the user's."""
        is_quick = self.settings.merge_traits.is_quick and not (self.settings.merge_by or self.settings.merge_calls)
        return self.settings.merge if is_quick else None

    def groups_by(self, merge: str | None) -> Groups | None:
        if merge is None:
            return None
        if merge_traits(merge).is_of_proposals:
            return groups_by_proposal(merge, self.finished.values())
        from ppdl.inference.meanings import groups_by

        return groups_by(merge, self.finished.values())

    def conclusion(self, groups: Groups | None) -> Conclusion:
        samples = [self.finished[position] for position in sorted(self.finished)]
        return conclude(samples, groups, self.count, bool(self.ancestry), self.reading == "ranking", self.outlook)

    def fields_in(self, answers: Sequence[Answer]) -> dict[str, FieldValue]:
        """Of the particles behind these answers, the most probable first."""
        samples = [self.finished[position] for answer in answers for position in answer.particles]
        return fields_of(samples, answers[0].value) if answers else {}

    def report_with(
        self, status: Status, groups: Groups | None, absorbed: tuple[Absorbed, ...], partial: bool
    ) -> Report:
        settings, conclusion = self.settings, self.conclusion(groups)
        weights = [sample.log_weight for sample in self.finished.values()]
        of_fallbacks = warnings_of(absorbed)
        warnings, codes = self.advice | of_fallbacks, self.codes | dict.fromkeys(of_fallbacks, "fallback")
        report = Report(
            status,
            settings.algorithm,
            self.count if settings.settle or settings.more else settings.particles,
            settings.seed,
            reading=self.reading,
            partial=partial,
            ess=effective_sample_size(weights) if conclusion.distribution else None,
            usage=self.usage,
            errors=tuple(Failure(problem, count) for problem, count in self.errors.most_common()),
            warnings=tuple(warnings.values()),
            warning_codes=tuple(codes.get(topic, "other") for topic in warnings),
            scripted=self.scripted,
            ancestry=tuple(self.ancestry),
            seconds=self.time,
            reused=self.reused,
            steered=self.steered,
            recorded=self.recorded,
            absorbed=absorbed,
            usage_alone=self.alone,
            best_score=None if self.outlook.best_score == math.inf else self.outlook.best_score,
            scores_rise=self.outlook.scores_rise,
            fields=self.fields_in(conclusion.distribution),
        )
        return conclusion.put_into(report)

    def report_so_far(self, status: Status, warning: str = "", problem: Problem | None = None) -> Report:
        """For a run that could not give its own. `warning` says that it was abandoned, and `problem` what ended it."""
        met = [self._fell_back_at.get(position, frozenset()) for position in range(self.count)]
        groups, absorbed = self.groups_by(self.quick_merge), gravest_first(self._absorbed, met)
        report = self.report_with(status, groups, absorbed, partial=True)
        if self.settings.merges and not self.quick_merge:
            report = report.with_warnings("not-merged", UNMERGED)
        if any(MASK in repr((answer.value, answer.forms)) for answer in report.distribution):
            report = report.with_warnings("key-in-result", RESULT_HOLDS_A_KEY)
        report = report.with_warnings("abandoned", warning)
        return dataclasses.replace(report, errors=(Failure(problem), *report.errors)) if problem else report
