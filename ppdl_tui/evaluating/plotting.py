"""A plot in characters, and as an SVG picture."""

import math
from bisect import bisect_right
from html import escape

from ppdl.evaluation.curves import Plot, Point
from ppdl_tui import formats

_MARKS = "●○■□▲△◆◇*+x#"
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#555555", "#8c6d1f")
_DASHES = ("none", "8 4", "2 3")
_WIDTH, _HEIGHT, _LEFT, _TOP, _LEGEND = 560, 340, 70, 30, 260

Piece = tuple[str, int | None]
"""Some text, and the number of the curve that it belongs to."""


def in_characters(plot: Plot, width: int, height: int = 12) -> list[list[Piece]]:
    (xs, ys), columns = _axes(plot), max(width - 9, 10)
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
    labels = {height - round((y - ys[0]) / (ys[-1] - ys[0]) * height): _tick(y) for y in ys}
    lines: list[list[Piece]] = [[(plot.y_title, None)]]
    lines += [[(f"{labels[n]:>6} ┤" if n in labels else "       │", None), *row] for n, row in enumerate(grid)]
    axis = ""
    for x in xs:
        start = min(8 + round(x / xs[-1] * (columns - 1)), columns + 8 - len(_tick(x)))
        axis = axis.ljust(start) + _tick(x) if start > len(axis) else axis
    lines += [[("       └" + "─" * columns, None)], [(axis, None)], [(plot.x_title.rjust(columns + 8), None)], []]
    for number, name in enumerate(plot.curves):
        entry = f"  {_MARKS[number % len(_MARKS)]} {formats.one_line(name)}"
        if lines[-1] and sum(len(text) for text, _ in lines[-1]) + len(entry) > width:
            lines.append([])
        lines[-1].append((entry, number))
    return lines


def as_svg(plot: Plot, caption: str) -> str:
    xs, ys = _axes(plot)
    right, bottom = _LEFT + _WIDTH, _TOP + _HEIGHT

    def at(x: float, y: float) -> Point:
        return round(_LEFT + x / xs[-1] * _WIDTH, 1), round(bottom - (y - ys[0]) / (ys[-1] - ys[0]) * _HEIGHT, 1)

    parts = ['<rect width="100%" height="100%" fill="white"/>', _text(_LEFT, bottom + 66, caption, "start")]
    for y in ys:
        level = at(0, y)[1]
        parts += [f'<path d="M{_LEFT} {level}H{right}" stroke="#ddd"/>', _text(_LEFT - 8, level + 4, _tick(y), "end")]
    parts += [_text(at(x, 0)[0], bottom + 18, _tick(x), "middle") for x in xs]
    parts += [_text(_LEFT + _WIDTH / 2, bottom + 40, plot.x_title, "middle"), _text(12, 16, plot.y_title, "start")]
    for number, (name, points) in enumerate(plot.curves.items()):
        colour, key = _COLOURS[number % len(_COLOURS)], _TOP + 10 + 20 * number
        pen = f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{_DASHES[number % len(_DASHES)]}"'
        (x0, y0), *others = places = list(dict.fromkeys(at(*point) for point in points))
        path = "".join(f"H{x}V{y}" if plot.stairs else f"L{x} {y}" for x, y in others)
        parts += [
            f'<path d="M{x0} {y0}{path}M{right + 16} {key}h28" {pen}/>',
            _text(right + 52, key + 4, name, "start"),
        ]
        parts += [] if plot.stairs else [f'<circle cx="{x}" cy="{y}" r="3.5" fill="{colour}"/>' for x, y in places]
    size = f'width="{right + _LEGEND}" height="{max(bottom + 80, 60 + 20 * len(plot.curves))}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([opening, *parts, "</svg>\n"])


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(formats.one_line(text))}</text>'


def _axes(plot: Plot) -> tuple[list[float], list[float]]:
    points = [point for curve in plot.curves.values() for point in curve]
    return _ticks(0, max(x for x, _ in points)), _ticks(min(y for _, y in points), max(y for _, y in points))


def _ticks(least: float, most: float) -> list[float]:
    """Round whole numbers, at most six or so."""
    span = max(most - least, 1)
    step = next(size for power in range(20) for size in (10**power, 2 * 10**power, 5 * 10**power) if size * 5 >= span)
    first = math.floor(least / step)
    return [step * count for count in range(first, max(math.ceil(most / step), first + 1) + 1)]


def _tick(value: float) -> str:
    return formats.amount(int(value)).replace(".0k", "k").replace(".00M", "M")


def _between(points: list[Point], x: float, stairs: bool) -> float:
    index = max(bisect_right(points, x, key=lambda point: point[0]), 1)
    (x0, y0), (x1, y1) = points[index - 1], points[min(index, len(points) - 1)]
    return y0 if stairs or x1 == x0 or x < x0 else y0 + (y1 - y0) * (x - x0) / (x1 - x0)
