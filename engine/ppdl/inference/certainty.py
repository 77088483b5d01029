"""How sure a distribution is: an interval for each probability, and the chance that the leader would stay in front.

The mass behind an answer is taken to be Gamma-distributed, with the variance that the lineages show. Copies of one
ancestor are one lineage, and so no independent evidence. With equal weights this is the Beta posterior of a vote.
Beyond that there may be a surprise: weight that the run has not seen, and that goes to a rival.
"""

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from ppdl.events.types import Lost
from ppdl.inference.outlook import Outlook, together

SETTLED = 0.95
_TAIL = 0.025
_MOST_RIVALS = 8
# A surprise lies at each of these shares of the way from what was seen to the most that is possible.
_LEAPS = (0.25, 0.75, 1.0)
_MOST_ROOM = 100.0
_RARE = 0.003
_LEAST_SHAPE = 0.6
_FAR_OUT = 0.01


class _Mass(NamedTuple):
    mean: float
    variance: float

    def plus(self, weight: float) -> "_Mass":
        """One more particle of about this weight."""
        return _Mass(self.mean + weight, self.variance + weight * weight)


class _Surprise(NamedTuple):
    chance: float
    weights: tuple[float, ...]
    """Equally likely, and relative to all the weight that was seen."""

    @property
    def gravity(self) -> float:
        return self.chance * sum(weight / (1 + weight) for weight in self.weights)


class _Doubts(NamedTuple):
    usual: float
    """The share of a usual lineage. A rival is always granted one more."""
    surprises: tuple[_Surprise, ...]
    strictness: float


def strictness_after(tried: int) -> float:
    """By this, the doubt of a run that may stop at any wave is multiplied.

    A close vote wanders, and sooner or later looks settled. Bounds that hold at all times grow with the root of the
    count. The factor is about the largest at which five particles that agree still settle a vote at 0.95.
    """
    return 1.35 * math.sqrt(tried)


class Certainty:
    """`shares` holds, for each answer, the share of the weight that each lineage gives it.

    `log_total` is the log of all that weight, and `tried` counts the particles that were started.
    """

    def __init__(
        self,
        shares: Sequence[Mapping[Hashable, float]],
        log_total: float,
        tried: int,
        resampled: bool,
        outlook: Outlook | None = None,
    ) -> None:
        outlook = outlook or Outlook()
        whole: dict[Hashable, float] = {}
        for answer in shares:
            for lineage, share in answer.items():
                whole[lineage] = whole.get(lineage, 0.0) + share
        self._usual = math.fsum(share * share for share in whole.values())
        self.lineages = 1 / self._usual
        self._masses = [self._masses_of(answer, whole, resampled) for answer in shares]
        # The next particle beats all so far with this chance. If they scored below the best, it may do so by far.
        heaviest = max(whole.values())
        better = _surprise(1 / (tried + 1), heaviest, outlook.best_score - log_total - math.log(heaviest))
        of_the_lost = (_surprise_by(each, outlook, log_total, tried) for each in together(outlook.lost))
        gravest = max(filter(None, of_the_lost), key=lambda surprise: surprise.gravity, default=None)
        strictness = strictness_after(tried) if outlook.has_looked else 1.0
        self._doubts = _Doubts(self._usual, tuple(filter(None, [better, gravest])), strictness)

    def interval(self, rank: int) -> tuple[float, float]:
        own, others = self._masses[rank]
        low, high = _least_share(own, others, self._doubts), 1 - _least_share(others, own, self._doubts)
        if self._doubts.surprises:  # the unseen may be several, and the approximation is poor so far out
            low, high = (0.0 if low < _FAR_OUT else low), (1.0 if high > 1 - _FAR_OUT else high)
        return min(low, own.mean), min(max(high, own.mean), 1.0)

    def settled(self) -> float:
        """The runner-up, or an answer that is yet to come, gets the benefit of the doubt."""
        first = self._masses[0][0]
        leader = first.plus(self._usual)
        second, *others = [own for own, _ in self._masses[1 : 1 + _MOST_RIVALS]] or [_Mass(0, 0)]
        chance = 1 - _chance_below(1, leader, second, self._doubts)
        chance *= math.prod(1 - _ratio_below(1, leader, other) for other in others)
        return self._in_keeping_with_the_interval(chance, tie=(first.mean + second.mean) / 2)

    def _in_keeping_with_the_interval(self, chance: float, tie: float) -> float:
        """A doubt of 3 % is inside an interval's tail, and outside that of `settled`. The two must read alike."""
        low, _ = self.interval(0)
        if low > 0.5:
            return max(chance, 1 - _TAIL)
        return min(chance, SETTLED - 0.01) if low < tie / 2 else chance

    def _masses_of(
        self, answer: Mapping[Hashable, float], whole: Mapping[Hashable, float], resampled: bool
    ) -> tuple[_Mass, _Mass]:
        """That of the answer, and that of all others."""
        p = min(math.fsum(answer.values()), 1.0)
        q = 1 - p
        if not resampled:  # each lineage is one particle, with one answer
            squares = math.fsum(share * share for share in answer.values())
            return _Mass(p, squares), _Mass(q, max(self._usual - squares, q * q * 1e-9))
        if p * q < 1e-12:
            return _Mass(p, p * p * self._usual), _Mass(q, q * q)
        variance = math.fsum((share - p * whole[lineage]) ** 2 for lineage, share in answer.items())
        variance += p * p * max(self._usual - math.fsum(whole[lineage] ** 2 for lineage in answer), 0)
        variance += p * q * self._usual**2  # few lineages say little about how they vary
        return _Mass(p, variance / q), _Mass(q, variance / p)


def _surprise(chance: float, least: float, room: float) -> _Surprise | None:
    """`room` is the log of the most that it may weigh, over the least."""
    if chance <= _RARE or room <= 1e-9:
        return None
    return _Surprise(chance, tuple(least * math.exp(min(room, _MOST_ROOM) * leap) for leap in _LEAPS))


def _surprise_by(lost: Lost, outlook: Outlook, log_total: float, tried: int) -> _Surprise | None:
    """They have their share if they fare as the survivors did, and more if they lose nothing further.

    The best future is as likely to be theirs as anybody's. Each like them that went on makes that less likely.
    """
    log_share = max(lost.log_weight - lost.log_total, -_MOST_ROOM / 2)
    log_most = lost.log_weight + outlook.most_gained_by(lost) - log_total
    return _surprise(lost.count / (tried + 1) / (lost.survivors + 1) ** 2, math.exp(log_share), log_most - log_share)


@functools.lru_cache(maxsize=256)
def _least_share(own: _Mass, others: _Mass, doubts: _Doubts) -> float:
    if own.mean < 1e-9:
        return 0.0
    low, high = -25.0, 12.0
    for _ in range(17):
        middle = (low + high) / 2
        is_too_high = _chance_below(math.exp(middle), own, others, doubts) > _TAIL
        low, high = (low, middle) if is_too_high else (middle, high)
    return round(1 / (1 + math.exp(-low)), 6)


def _chance_below(odds: float, own: _Mass, rival: _Mass, doubts: _Doubts) -> float:
    """With one more particle on the rival's side: a usual one or, by each surprise's chance, a heavier one."""
    chance = ordinary = _strictly(_ratio_below(odds, own, rival.plus(doubts.usual)), doubts)
    for surprise in doubts.surprises:
        surprised = [max(_ratio_below(odds, own, rival.plus(weight)), ordinary) for weight in surprise.weights]
        chance += surprise.chance * (sum(surprised) / len(surprised) - ordinary)
    return min(chance, 1.0)


def _strictly(doubt: float, doubts: _Doubts) -> float:
    """A small doubt is multiplied, and an even contest stays even."""
    return doubt if doubt >= 0.5 else (1 - (1 - 2 * doubt) ** doubts.strictness) / 2


def _ratio_below(odds: float, own: _Mass, rival: _Mass) -> float:
    """The chance that own / rival < odds, by Paulson's approximation of the F distribution."""
    if not rival.mean:
        return 0.0
    a, b = (min(mass.variance / mass.mean / mass.mean, 1 / _LEAST_SHAPE) / 9 for mass in (own, rival))
    root = (odds * rival.mean / own.mean) ** (1 / 3)
    z = ((1 - b) * root - (1 - a)) / math.sqrt(b * root * root + a + 1e-300)
    return float(0.5 * math.erfc(-z / math.sqrt(2)))
