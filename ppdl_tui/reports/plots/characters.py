"""A plot in characters: plotext draws the curves, and we add the words."""

import itertools
import re

from ppdl.evaluation.statistics.curves import Plot, Point
from ppdl_tui.reports import formats
from ppdl_tui.reports.plots.axes import axes_of, tick_label

_MARKS = "●○■□▲△◆◇*+x#"
_STYLED = re.compile(r"\x1b\[(?:38;5;(\d+)|[\d;]*)m")
Piece = tuple[str, int | None]
"""Some text, and the number of the curve that it belongs to."""


def in_characters(plot: Plot, width: int, height: int = 12) -> list[list[Piece]]:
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

    figure, axes = plotext.figure, axes_of(plot)
    figure.clear()
    plotext.terminal.limit(False, False)
    figure.theme("colorless")
    figure.plot_size(width, height)
    for name, ticks in zip("xy", axes, strict=True):
        figure.ruler(name).lim(ticks[0], ticks[-1])
        figure.ruler(name).ticks(ticks, list(map(tick_label, ticks)))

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
    styled = [
        (text, None if number is None else int(number)) for number, text in zip(rest[::2], rest[1::2], strict=True)
    ]
    return [(text, number) for text, number in [(first, None), *styled] if text]
