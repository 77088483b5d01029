"""Where the ticks of a plot stand, and how they read."""

import math

from ppdl.evaluation.statistics.curves import Plot
from ppdl_tui.reports import formats


def axes_of(plot: Plot) -> tuple[list[float], list[float]]:
    points = [point for curve in plot.curves.values() for point in curve]
    return _ticks(0, max(x for x, _ in points)), _ticks(min(y for _, y in points), max(y for _, y in points))


def _ticks(least: float, most: float) -> list[float]:
    """Round whole numbers, at most six or so."""
    span = max(most - least, 1)
    step = next(size for power in range(20) for size in (10**power, 2 * 10**power, 5 * 10**power) if size * 5 >= span)
    first = math.floor(least / step)
    return [step * count for count in range(first, max(math.ceil(most / step), first + 1) + 1)]


def tick_label(value: float) -> str:
    return formats.amount(int(value)).replace(".0k", "k").replace(".00M", "M")
