"""From finished particles to answers that can be acted on: merged, and with how sure they are."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

from ppdl.inference.certainty import Certainty
from ppdl.inference.distribution import Sample, distribution, log_total_of
from ppdl.inference.outlook import Outlook
from ppdl.report import Answer, Report

_WORDS_OF_A_STORY = 8

Groups = Mapping[int, int | None]
"""By a particle's position: a number that it shares with those whose results mean the same. None if it abstains."""


class Merged(dict[int, int | None]):
    """Groups, with what else their merging found."""

    read: Mapping[int, str | None] = {}
    """By position: the answer that was read in a result, unless that is all of it."""
    uncompared: frozenset[int] = frozenset()
    """Positions whose results stand alone only because the comparing stopped."""

    @classmethod
    def of(cls, samples: Iterable[Sample], groups: Iterable[Iterable[int]]) -> "Merged":
        """A sample that is in no group abstains."""
        numbers = {position: number for number, group in enumerate(groups) for position in group}
        return cls({sample.position: numbers.get(sample.position) for sample in samples})


class Conclusion(NamedTuple):
    """These are fields of the report."""

    distribution: tuple[Answer, ...] = ()
    abstained: float = 0.0
    settled: float | None = None
    lineages: float | None = None
    all_differ: bool = False

    def put_into(self, report: Report) -> Report:
        return dataclasses.replace(report, **self._asdict())


def conclude(
    finished: Iterable[Sample],
    groups: Groups | None,
    tried: int,
    resampled: bool,
    is_ranking: bool = False,
    outlook: Outlook | None = None,
) -> Conclusion:
    """The samples' weights are on the scale of the scores, whatever resamplings lie behind them."""
    weighty = [sample for sample in finished if sample.log_weight > -math.inf]
    voting = weighty if groups is None else [sample for sample in weighty if groups[sample.position] is not None]
    if not voting:
        return Conclusion(abstained=1.0 if weighty else 0.0)
    log_total = log_total_of(voting)
    abstained = -math.expm1(log_total - log_total_of(weighty)) if len(voting) < len(weighty) else 0.0
    answers = distribution(voting) if groups is None else _merged(distribution(voting, groups), groups)
    by_position = {sample.position: sample for sample in voting}
    answers = tuple(_with_proposal(answer, by_position) for answer in answers)
    if is_ranking:
        return Conclusion(answers, abstained)
    shares = [_by_lineage(answer, by_position, log_total) for answer in answers]
    certainty = Certainty(shares, log_total, tried, resampled, outlook)
    answers = tuple(dataclasses.replace(each, interval=certainty.interval(rank)) for rank, each in enumerate(answers))
    settled = certainty.settled()
    if isinstance(groups, Merged) and groups.uncompared:  # they may all be one rival
        rival = Answer(None, 0.0, tuple(groups.uncompared))
        compared = [own for own, each in zip(shares, answers, strict=True) if each.particles[0] not in rival.particles]
        worst = [compared[0], _by_lineage(rival, by_position, log_total), *compared[1:]]
        settled = min(settled, Certainty(worst, log_total, tried, resampled, outlook).settled())
    return Conclusion(answers, abstained, settled, certainty.lineages, _all_differ(answers, shares))


def _all_differ(answers: tuple[Answer, ...], shares: list[dict[Hashable, float]]) -> bool:
    """Copies may end alike. Two short answers that differ are still a vote, and two stories are none."""
    is_repeated = any(len(lineages) > 1 for lineages in shares)
    texts = (answer.read or answer.value for answer in answers)
    if all(isinstance(text, str) and len(text.split()) >= _WORDS_OF_A_STORY for text in texts):
        return not is_repeated
    return not is_repeated and len(answers) > 2 and 2 * len(answers) > sum(answer.count for answer in answers)


def heaviest_of(answer: Answer, samples: Mapping[int, Sample]) -> Sample:
    """Among equals, the first with the proposal that has the most weight, as after a resampling all are equal."""
    own = [samples[position] for position in sorted(answer.particles)]
    top = max(sample.log_weight for sample in own)
    backing: dict[str, float] = defaultdict(float)
    for sample in own:
        backing[repr((sample.deferred, sample.diff))] += math.exp(sample.log_weight - top)
    heaviest = [sample for sample in own if sample.log_weight == top]
    return max(heaviest, key=lambda sample: backing[repr((sample.deferred, sample.diff))])


def _with_proposal(answer: Answer, samples: Mapping[int, Sample]) -> Answer:
    if all(not samples[position].deferred and samples[position].diff is None for position in answer.particles):
        return answer
    heaviest = heaviest_of(answer, samples)
    return dataclasses.replace(answer, deferred=heaviest.deferred, diff=heaviest.diff, proposal=heaviest.proposal)


def _merged(forms: tuple[Answer, ...], groups: Groups) -> tuple[Answer, ...]:
    """The heaviest form stands for its answer, and its particles come first."""
    answers: dict[int | None, list[Answer]] = {}
    for form in forms:
        answers.setdefault(groups[form.particles[0]], []).append(form)
    merged = [
        Answer(
            each[0].value,
            min(math.fsum(form.probability for form in each), 1.0) if len(answers) > 1 else 1.0,
            tuple(position for form in each for position in form.particles),
            forms=tuple(form.value for form in each[1:]),
            read=groups.read.get(each[0].particles[0]) if isinstance(groups, Merged) else None,
        )
        for each in answers.values()
    ]
    return tuple(sorted(merged, key=lambda answer: (-round(answer.probability, 13), min(answer.particles))))


def _by_lineage(answer: Answer, samples: Mapping[int, Sample], log_total: float) -> dict[Hashable, float]:
    shares: dict[Hashable, float] = {}
    for sample in map(samples.__getitem__, answer.particles):
        lineage = sample.position if sample.lineage is None else sample.lineage
        shares[lineage] = shares.get(lineage, 0.0) + math.exp(sample.log_weight - log_total)
    return shares
