"""How well `chance_right` holds on an evaluation's rows, each judged by a fit that has not seen it."""

import itertools
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ppdl.basics.calibration import Calibration, Signs
from ppdl.evaluation.plan import Variant
from ppdl.evaluation.statistics.fitting import fit
from ppdl.evaluation.tally import Tally
from ppdl.report import json_fields

FEWEST_ROWS = 40
FEWEST_OF_EACH = 5
SHARES_KEPT = (1.0, 0.9, 0.8, 0.7, 0.5, 0.3)
_FOLDS = 5
_BINS = 5


class Graded(NamedTuple):
    row: int
    signs: Signs | None
    is_right: bool


@dataclass(frozen=True, slots=True)
class ChanceReport:
    setting: Variant
    accuracy: float
    mean_probability: float
    """Of the leaders, as the runs stated it."""
    mean_chance: float
    calibration_error: float
    """The mean gap between the chance and the accuracy, over five equal groups of rows from unsure to sure."""
    mistakes_in_least_sure_fifth: float
    kept: tuple[float, ...]
    """The accuracy among the surest rows, for each of `SHARES_KEPT`."""

    def to_json(self) -> dict[str, Any]:
        kept = [{"share": share, "accuracy": right} for share, right in zip(SHARES_KEPT, self.kept, strict=True)]
        return self.setting.to_json() | json_fields(self, but=("setting", "kept")) | {"kept": kept}


def graded_in(tally: Tally, setting: Variant) -> list[Graded]:
    """A row on which the grader failed is neither right nor wrong."""
    column, rows = tally.columns[setting], []
    for trial in sorted(tally.done):
        signs = column.signs(trial)
        if not (signs and column.failed[trial]):
            rows.append(Graded(trial // tally.scope.runs, signs, bool(column.right[trial])))
    return rows


def why_too_few(rows: Sequence[Graded]) -> str | None:
    answered = [each for each in rows if each.signs]
    right, wrong = (len({each.row for each in answered if each.is_right is side}) for side in (True, False))
    count = len({each.row for each in answered})
    if count >= FEWEST_ROWS and min(right, wrong) >= FEWEST_OF_EACH:
        return None
    return (
        f"too few rows to calibrate on: it takes {FEWEST_ROWS} with an answer, at least {FEWEST_OF_EACH} of them right "
        f"and {FEWEST_OF_EACH} wrong, and there are {count}, with {right} right and {wrong} wrong"
    )


def fitted_to(rows: Sequence[Graded]) -> Calibration:
    return fit([each.signs for each in rows if each.signs], [each.is_right for each in rows if each.signs])


def chance_reports(tally: Tally) -> list[ChanceReport]:
    """For the settings that have enough rows."""
    graded = {setting: graded_in(tally, setting) for setting in tally.scope.listed}
    return [_report(setting, rows) for setting, rows in graded.items() if not why_too_few(rows)]


def _report(setting: Variant, rows: list[Graded]) -> ChanceReport:
    ranked = _ranked(rows)
    rights, count = [right for _, right in ranked], len(ranked)
    bins = [ranked[part * count // _BINS : (part + 1) * count // _BINS] for part in range(_BINS)]
    return ChanceReport(
        setting,
        accuracy=statistics.fmean(rights),
        mean_probability=statistics.fmean(each.signs.leader if each.signs else 0 for each in rows),
        mean_chance=statistics.fmean(chance for chance, _ in ranked),
        calibration_error=sum(abs(sum(chance - right for chance, right in each)) for each in bins) / count,
        mistakes_in_least_sure_fifth=sum(1 - right for _, right in bins[0]) / (count - sum(rights)),
        kept=tuple(statistics.fmean(rights[-round(share * count) :]) for share in SHARES_KEPT),
    )


def _ranked(rows: list[Graded]) -> list[tuple[float, float]]:
    """Each row's chance and whether it is right, the least sure first.

    Rows with the same signs cannot be told apart, so they share their means. Otherwise they would be ordered by their
    folds, and the fold with the most mistakes gets the highest chances, since its fit has not seen those.
    """
    numbers = {row: number for number, row in enumerate(dict.fromkeys(each.row for each in rows if each.signs))}
    folds = [numbers.get(each.row, 0) % _FOLDS for each in rows]
    fits = [fitted_to([each for each, own in zip(rows, folds, strict=True) if own != fold]) for fold in range(_FOLDS)]
    alike: dict[Signs | None, list[tuple[float, bool]]] = {}
    for each, fold in zip(rows, folds, strict=True):
        alike.setdefault(each.signs, []).append((fits[fold].chance_right(each.signs), each.is_right))
    means = ([_means(group)] * len(group) for group in alike.values())
    return sorted(itertools.chain.from_iterable(means), key=lambda pair: pair[0])


def _means(group: list[tuple[float, bool]]) -> tuple[float, float]:
    return statistics.fmean(chance for chance, _ in group), statistics.fmean(right for _, right in group)
