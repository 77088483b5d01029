"""A plot in characters."""

from bisect import bisect_right

from ppdl.evaluation.curves import Plot, Point
from ppdl_tui import formats
from ppdl_tui.evaluating.plots.axes import axes_of, tick_label

_MARKS = "●○■□▲△◆◇*+x#"
Piece = tuple[str, int | None]
"""Some text, and the number of the curve that it belongs to."""


def in_characters(plot: Plot, width: int, height: int = 12) -> list[list[Piece]]:
    (xs, ys), columns = axes_of(plot), max(width - 9, 10)
    grid: list[list[Piece]] = [[(" ", None)] * columns for _ in range(height + 1)]
    for number, points in enumerate(plot.curves.values()):
        known = {round(x / xs[-1] * (columns - 1)): y for x, y in points}
        for column in range(min(known), max(known) + 1):
            y = known.get(column, _between(points, column / (columns - 1) * xs[-1], plot.stairs))
            row = grid[height - round((y - ys[0]) / (ys[-1] - ys[0]) * height)]
            mark = _MARKS[number % len(_MARKS)] if column in known and (column or not plot.stairs) else "·"
            # Curves that lie on each other take turns.
            there, has_turn = row[column][0], column % len(plot.curves) == number
            if there == " " or (has_turn if (there == "·") == (mark == "·") else there == "·"):
                row[column] = (mark, number)
    labels = {height - round((y - ys[0]) / (ys[-1] - ys[0]) * height): tick_label(y) for y in ys}
    lines: list[list[Piece]] = [[(plot.y_title, None)]]
    lines += [[(f"{labels[n]:>6} ┤" if n in labels else "       │", None), *row] for n, row in enumerate(grid)]
    axis = ""
    for x in xs:
        start = min(8 + round(x / xs[-1] * (columns - 1)), columns + 8 - len(tick_label(x)))
        axis = axis.ljust(start) + tick_label(x) if start > len(axis) else axis
    lines += [[("       └" + "─" * columns, None)], [(axis, None)], [(plot.x_title.rjust(columns + 8), None)], []]
    for number, name in enumerate(plot.curves):
        entry = f"  {_MARKS[number % len(_MARKS)]} {formats.one_line(name)}"
        if lines[-1] and sum(len(text) for text, _ in lines[-1]) + len(entry) > width:
            lines.append([])
        lines[-1].append((entry, number))
    return lines


def _between(points: list[Point], x: float, stairs: bool) -> float:
    index = max(bisect_right(points, x, key=lambda point: point[0]), 1)
    (x0, y0), (x1, y1) = points[index - 1], points[min(index, len(points) - 1)]
    return y0 if stairs or x1 == x0 or x < x0 else y0 + (y1 - y0) * (x - x0) / (x1 - x0)
