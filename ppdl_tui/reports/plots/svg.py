"""A plot as an SVG picture."""

from html import escape

from ppdl.evaluation.statistics.curves import Plot, Point
from ppdl_tui.reports import formats
from ppdl_tui.reports.plots.axes import axes_of, tick_label

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#555555", "#8c6d1f")
_DASHES = ("none", "8 4", "2 3")
_WIDTH, _HEIGHT, _LEFT, _TOP, _LEGEND = 560, 340, 70, 30, 260


def as_svg(plot: Plot, caption: str) -> str:
    xs, ys = axes_of(plot)
    right, bottom = _LEFT + _WIDTH, _TOP + _HEIGHT

    def at(x: float, y: float) -> Point:
        return round(_LEFT + x / xs[-1] * _WIDTH, 1), round(bottom - (y - ys[0]) / (ys[-1] - ys[0]) * _HEIGHT, 1)

    parts = ['<rect width="100%" height="100%" fill="white"/>', _text(_LEFT, bottom + 66, caption, "start")]
    for y in ys:
        level = at(0, y)[1]
        parts.append(f'<path d="M{_LEFT} {level}H{right}" stroke="#ddd"/>')
        parts.append(_text(_LEFT - 8, level + 4, tick_label(y), "end"))
    parts += [_text(at(x, 0)[0], bottom + 18, tick_label(x), "middle") for x in xs]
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
