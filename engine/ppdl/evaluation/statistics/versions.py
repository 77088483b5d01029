"""How the current version of a program fares against the one before, on the rows that both have finished."""

import itertools
import statistics
from dataclasses import dataclass
from typing import Any

from ppdl.evaluation.plan import Variant
from ppdl.evaluation.statistics.intervals import confidence_interval
from ppdl.evaluation.tally import Tally


@dataclass(frozen=True, slots=True)
class Change:
    setting: Variant
    rows: int
    accuracy_before: float
    difference: float
    interval: tuple[float, float] | None
    turned_right: list[int]
    turned_wrong: list[int]
    """Rows, from 1, that are right in more runs than before, and in fewer."""

    def to_json(self) -> dict[str, Any]:
        names = ("rows", "accuracy_before", "difference", "interval", "turned_right", "turned_wrong")
        return self.setting.to_json() | {name: getattr(self, name) for name in names}


def changes_of(tally: Tally) -> list[Change]:
    if not tally.before:
        return []
    changes = []
    for variant in tally.scope.listed:
        now, then = tally.columns[variant], tally.before.columns[variant]
        shared = (trial for trial in sorted(tally.done) if then.offset[trial] >= 0)
        rows = {row + 1: list(trials) for row, trials in itertools.groupby(shared, lambda t: t // tally.scope.runs)}
        if rows:
            moved = {row: statistics.fmean(now.right[t] - then.right[t] for t in rows[row]) for row in rows}
            before = statistics.fmean(statistics.fmean(then.right[t] for t in trials) for trials in rows.values())
            differences = list(moved.values())
            turned = ([row for row, by in moved.items() if by * sign > 0] for sign in (1, -1))
            figures = statistics.fmean(differences), confidence_interval(differences)
            changes.append(Change(variant, len(rows), before, *figures, *turned))
    return changes
