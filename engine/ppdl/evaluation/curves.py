"""The points of an evaluation's plots."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from ppdl.evaluation.plan import Setting
from ppdl.evaluation.table import SINGLE, Line
from ppdl.evaluation.tally import Tally

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Plot:
    name: str
    x_title: str
    y_title: str
    curves: dict[str, list[Point]]
    stairs: bool


def plots_of(tally: Tally, table: Sequence[Line]) -> list[Plot]:
    several_models = len(tally.scope.models) > 1

    def named(name: str, setting: Setting) -> str:
        return f"{name} {setting.model}" if several_models else name

    accuracy: dict[str, dict[float, float]] = {}
    for line in (line for line in table if line.setting.algorithm != SINGLE):
        single = next(other for other in table if other.setting == Setting(SINGLE, 1, line.setting.model))
        for name, share in ((line.setting.algorithm, line.accuracy), ("pass@k", line.pass_at_k)):
            curve = accuracy.setdefault(named(name, line.setting), {1: 100 * single.accuracy})
            curve[line.setting.particles] = 100 * share
    by_particles = {name: sorted(curve.items()) for name, curve in sorted(accuracy.items())}
    plots = [Plot("accuracy-by-particles", "particles", "accuracy, %", by_particles, False)]
    own_baselines = [tally.scope.baseline(model) for model in tally.scope.models if tally.scope.stops_early]
    for cost in ("tokens", "steps"):
        curves = {
            named(f"{s.algorithm} × {s.particles}" if s in tally.scope.listed else SINGLE, s): _solved(tally, s, cost)
            for s in dict.fromkeys([*own_baselines, *tally.scope.listed])
        }
        plots.append(Plot(f"solved-by-{cost}", cost, "problems solved", curves, True))
    return plots if table else []


def _solved(tally: Tally, setting: Setting, cost: str) -> list[Point]:
    """How many rows were right within each cost, as a mean over the runs."""
    column = tally.columns[setting]
    costs = getattr(column, cost)
    counts = sorted(Counter(costs[trial] for trial in tally.done if column.right[trial]).items())
    totals = accumulate(count / tally.scope.runs for _, count in counts)
    points = [(0.0, 0.0), *zip((spent for spent, _ in counts), totals, strict=True)]
    most = max(max(getattr(other, cost)) for other in tally.columns.values())
    return [*points, (most, points[-1][1])]
