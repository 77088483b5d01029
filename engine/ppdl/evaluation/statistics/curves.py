"""The points of an evaluation's plots."""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from statistics import fmean

from ppdl.evaluation.plan import Variant
from ppdl.evaluation.statistics.table import SINGLE, Line
from ppdl.evaluation.tally import Tally

Point = tuple[float, float]
_BIN_EDGES = (0.45, 0.65, 0.85, 0.97)
_LEAST_IN_A_BIN = 5
_AS_STATED = "as stated"


@dataclass(frozen=True, slots=True)
class Plot:
    name: str
    x_title: str
    y_title: str
    curves: dict[str, list[Point]]
    stairs: bool


def plots_of(tally: Tally, table: Sequence[Line]) -> list[Plot]:
    if not table:
        return []
    named = tally.scope.qualified
    accuracy: dict[str, dict[float, float]] = {}
    for line in (line for line in table if line.setting.algorithm != SINGLE):
        single = next(other for other in table if other.setting == Variant(SINGLE, 1, line.setting.model))
        for name, share in ((line.setting.algorithm, line.accuracy), ("pass@k", line.pass_at_k)):
            curve = accuracy.setdefault(named(name, line.setting), {1: 100 * single.accuracy})
            curve[line.setting.particles] = 100 * share
    by_particles = {name: sorted(curve.items()) for name, curve in sorted(accuracy.items())}
    plots = [Plot("accuracy-by-particles", "particles", "accuracy, %", by_particles, False)]
    is_priced = all(line.alone.cost for line in table)
    by_cost: dict[str, list[Point]] = {}
    for line in table:
        spent = (line.alone.cost or 0) * 10**5 if is_priced else line.alone.tokens
        point = (spent / len(tally.done), 100 * line.accuracy)
        insort(by_cost.setdefault(named(line.setting.algorithm, line.setting), []), point)
    measure, unit = ("cost", "cents for 1,000 rows") if is_priced else ("tokens", "tokens for a row")
    plots.append(Plot(f"accuracy-by-{measure}", unit, "accuracy, %", by_cost, False))
    found = {named(f"{s.algorithm} × {s.particles}", s): _reliability(tally, s) for s in tally.scope.listed}
    if curves := {name: points for name, points in found.items() if points}:
        curves[_AS_STATED] = [(0, 0), (100, 100)]
        plots.append(Plot("reliability", "the leader's probability, %", "right, %", curves, False))
    own_baselines = [tally.scope.baseline(model) for model in tally.scope.models if tally.scope.stops_early]
    for cost in ("tokens", "steps"):
        curves = {
            named(f"{s.algorithm} × {s.particles}" if s in tally.scope.listed else SINGLE, s): _solved(tally, s, cost)
            for s in dict.fromkeys([*own_baselines, *tally.scope.listed])
        }
        plots.append(Plot(f"solved-by-{cost}", cost, "problems solved", curves, True))
    return [plot for plot in plots if _has_a_shape(plot)]


def _has_a_shape(plot: Plot) -> bool:
    """A single point says nothing that the table does not, and nor does a line along the bottom."""
    points = {point for name, curve in plot.curves.items() if name != _AS_STATED for point in curve}
    return len(points) > 1 and any(height for _, height in points)


def _reliability(tally: Tally, variant: Variant) -> list[Point]:
    """How often the leader is right, by how high it stands. Too few rows give no point."""
    column, bins = tally.columns[variant], dict[int, list[int]]()
    for trial in tally.done:
        if column.probability[trial]:
            bins.setdefault(bisect_left(_BIN_EDGES, column.probability[trial]), []).append(trial)
    return [
        (100 * fmean(column.probability[t] for t in trials), 100 * fmean(column.right[t] for t in trials))
        for _, trials in sorted(bins.items())
        if len(trials) >= _LEAST_IN_A_BIN
    ]


def _solved(tally: Tally, variant: Variant, cost: str) -> list[Point]:
    """How many rows were right within each cost, as a mean over the runs."""
    column = tally.columns[variant]
    costs = getattr(column, cost)
    counts = sorted(Counter(costs[trial] for trial in tally.done if column.right[trial]).items())
    totals = accumulate(count / tally.scope.runs for _, count in counts)
    points = [(0.0, 0.0), *zip((spent for spent, _ in counts), totals, strict=True)]
    most = max(max(getattr(other, cost)) for other in tally.columns.values())
    return [*points, (most, points[-1][1])]
