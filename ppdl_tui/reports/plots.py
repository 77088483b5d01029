"""Draws an evaluation's curves, in characters or as an SVG picture."""

import itertools
import math
import re
from html import escape

from ppdl.evaluation.statistics.curves import Plot, Point
from ppdl_tui.reports import formats

_MARKS = "●○■□▲△◆◇*+x#"
_STYLED = re.compile(r"\x1b\[(?:38;5;(\d+)|[\d;]*)m")
Piece = tuple[str, int | None]
"""Some text, and the number of the curve that it belongs to."""
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#555555", "#8c6d1f")
_DASHES = ("none", "8 4", "2 3")
_WIDTH, _HEIGHT, _LEFT, _TOP, _LEGEND = 560, 340, 70, 30, 260


def in_characters(plot: Plot, width: int, height: int = 12) -> list[list[Piece]]:
    """plotext draws the curves, and we add the words."""
    width = max(width, 20)
    lines: list[list[Piece]] = [[(plot.y_title, None)], *map(_pieces, _canvas(plot, width, height + 3))]
    lines += [[(plot.x_title.rjust(width - 1), None)], []]
    for number, name in enumerate(plot.curves):
        entry = f"  {_MARKS[number % len(_MARKS)]} {formats.one_line(name)}"
        if lines[-1] and sum(len(text) for text, _ in lines[-1]) + len(entry) > width:
            lines.append([])
        lines[-1].append((entry, number))
    return lines


def _canvas(plot: Plot, width: int, height: int) -> list[str]:
    """Each curve has the colour of its own number, for the caller to replace."""
    import plotext

    figure, axes = plotext.figure, _axes_of(plot)
    figure.clear()
    plotext.terminal.limit(False, False)
    figure.theme("colorless")
    figure.plot_size(width, height)
    for name, ticks in zip("xy", axes, strict=True):
        figure.ruler(name).lim(ticks[0], ticks[-1])
        figure.ruler(name).ticks(ticks, list(map(_tick_label, ticks)))

    def draw(points: list[Point], symbol: str, number: int) -> None:
        marker = plotext.marker(symbol, plotext.pixel(foreground=number % 256))
        figure.draw(figure.signal(*map(list, zip(*points, strict=True)), marker=marker).lines(symbol == "braille"))

    for number, points in enumerate(plot.curves.values()):
        draw(_as_stairs(points) if plot.stairs else points, "braille", number)
    for number, points in enumerate(_marked_points(plot, column=axes[0][-1] / (width - 8))):
        draw(points, _MARKS[number % len(_MARKS)], number)
    return str(figure.build().string()).splitlines()


def _as_stairs(points: list[Point]) -> list[Point]:
    return [points[0], *(corner for (_, y0), (x, y) in itertools.pairwise(points) for corner in ((x, y0), (x, y)))]


def _marked_points(plot: Plot, column: float) -> list[list[Point]]:
    """Curves often lie on each other, so marks that would meet stand side by side. Stairs get one, at their end."""
    taken: list[Point] = []
    marked = []
    for points in plot.curves.values():
        own = points[-1:] if plot.stairs else points
        marked.append([(max(x - 1.5 * column * taken.count((x, y)), 0), y) for x, y in own])
        taken += own
    return marked


def _pieces(row: str) -> list[Piece]:
    first, *rest = _STYLED.split(row)
    pieces: list[Piece] = [(first, None)]
    pieces += [(text, int(number) if number else None) for number, text in zip(rest[::2], rest[1::2], strict=True)]
    return [(text, number) for text, number in pieces if text]


def as_svg(plot: Plot, caption: str) -> str:
    xs, ys = _axes_of(plot)
    right, bottom = _LEFT + _WIDTH, _TOP + _HEIGHT

    def at(x: float, y: float) -> Point:
        return round(_LEFT + x / xs[-1] * _WIDTH, 1), round(bottom - (y - ys[0]) / (ys[-1] - ys[0]) * _HEIGHT, 1)

    parts = ['<rect width="100%" height="100%" fill="white"/>', _text(_LEFT, bottom + 66, caption, "start")]
    for y in ys:
        level = at(0, y)[1]
        parts.append(f'<path d="M{_LEFT} {level}H{right}" stroke="#ddd"/>')
        parts.append(_text(_LEFT - 8, level + 4, _tick_label(y), "end"))
    parts += [_text(at(x, 0)[0], bottom + 18, _tick_label(x), "middle") for x in xs]
    parts += [_text(_LEFT + _WIDTH / 2, bottom + 40, plot.x_title, "middle"), _text(12, 16, plot.y_title, "start")]
    for number, (name, points) in enumerate(plot.curves.items()):
        colour, key = _COLOURS[number % len(_COLOURS)], _TOP + 10 + 20 * number
        pen = f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{_DASHES[number % len(_DASHES)]}"'
        (x0, y0), *others = places = list(dict.fromkeys(at(*point) for point in points))
        path = "".join(f"H{x}V{y}" if plot.stairs else f"L{x} {y}" for x, y in others)
        parts.append(f'<path d="M{x0} {y0}{path}M{right + 16} {key}h28" {pen}/>')
        parts.append(_text(right + 52, key + 4, name, "start"))
        parts += [] if plot.stairs else [f'<circle cx="{x}" cy="{y}" r="3.5" fill="{colour}"/>' for x, y in places]
    size = f'width="{right + _LEGEND}" height="{max(bottom + 80, 60 + 20 * len(plot.curves))}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([opening, *parts, "</svg>\n"])


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(formats.one_line(text))}</text>'


def _axes_of(plot: Plot) -> tuple[list[float], list[float]]:
    points = [point for curve in plot.curves.values() for point in curve]
    return _ticks(0, max(x for x, _ in points)), _ticks(min(y for _, y in points), max(y for _, y in points))


def _ticks(least: float, most: float) -> list[float]:
    """Round whole numbers, at most six or so."""
    span = max(most - least, 1)
    step = next(size for power in range(20) for size in (10**power, 2 * 10**power, 5 * 10**power) if size * 5 >= span)
    first = math.floor(least / step)
    return [step * count for count in range(first, max(math.ceil(most / step), first + 1) + 1)]


def _tick_label(value: float) -> str:
    return formats.amount(int(value)).replace(".0k", "k").replace(".00M", "M")
