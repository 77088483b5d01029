"""What a run has not seen: particles that might score better, and those that a resampling ended too early."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ppdl.events.types import Lost
from ppdl.inference.weights import log_sum

_LIGHT = 2.0
"""A particle whose log weight is this far below the mean is unlikely to survive a resampling."""
_MANY = 0.1


class Outlook(NamedTuple):
    best_score: float = 0.0
    """The highest total that a particle can have. It is inf if that is not known."""
    scores_rise: bool = False
    """Some factor adds to a score."""
    lost: Sequence[Lost] = ()
    has_looked: bool = False
    """The run could have stopped at any wave that looked settled."""

    def most_gained_by(self, lost: Lost) -> float:
        """In log weight, from where they were dropped to their end."""
        gain = self.best_score - lost.score
        return gain if self.scores_rise or self.best_score > 0 else min(gain, 0.0)


def lost_in(weights: Sequence[float], scores: Sequence[float], survivors: Collection[int], turn: int) -> list[Lost]:
    """The light particles that a resampling ends: those below its lightest survivor, and all of them.

    One that is dropped beside many like it is no loss, since their futures stand for its own.
    """
    total = log_sum(weights)
    most = total - math.log(len(weights)) - _LIGHT
    light = [place for place, weight in enumerate(weights) if -math.inf < weight < most]
    lightest = min((weights[place] for place in survivors), default=math.inf)
    lost = []
    for places in dict.fromkeys([tuple(place for place in light if weights[place] < lightest), tuple(light)]):
        if dropped := [place for place in places if place not in survivors]:
            weight, score = log_sum([weights[place] for place in dropped]), max(scores[place] for place in dropped)
            lost.append(Lost(turn, len(dropped), len(places) - len(dropped), weight, total, score))
    return lost


def together(lost: Sequence[Lost]) -> list[Lost]:
    """Groups of particles that are resampled apart lose the same kind at the same turn."""
    alike: dict[tuple[int, bool], list[Lost]] = {}
    for each in lost:
        alike.setdefault((each.turn, each.survivors > 0), []).append(each)
    return [
        Lost(
            turn,
            sum(each.count for each in parts),
            sum(each.survivors for each in parts),
            log_sum([each.log_weight for each in parts]),
            log_sum([each.log_total for each in parts]),
            max(each.score for each in parts),
        )
        for (turn, _), parts in alike.items()
    ]


def misleading(lost: Sequence[Lost], tried: int, log_total: float, best_seen: float) -> Lost | None:
    """Many particles, none of which went on, that were better off than the survivors are in the end."""
    for each in together(lost):
        is_many = not each.survivors and each.count >= _MANY * tried
        if is_many and each.score > best_seen and each.log_weight > log_total:
            return each
    return None
