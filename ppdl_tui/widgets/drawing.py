"""Lines of styled text. Nothing here reads markup, and every text passes through `printable`."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from rich.cells import cell_len, chop_cells
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from ppdl.report import Answer
from ppdl_tui.reports.formats import printable

BOLD = Style(bold=True)
ITALIC = Style(italic=True)
REVERSE = Style(reverse=True)
EMPTY = Strip([])

LEVELS = "▁▂▃▄▅▆▇█"
_WORD = re.compile(r" *[^ ]+")
# A word that is wider than a row breaks best before one of these marks.
_PIECE = re.compile(r".[^(\[/_]*")
_EIGHTHS = " ▏▎▍▌▋▊▉"


def line(*parts: tuple[str, Style]) -> Strip:
    return Strip([Segment(printable(text).replace("\n", " "), style) for text, style in parts if text])


def fit(strip: Strip, width: int) -> Strip:
    """Exactly `width` cells: padded, or ending in an ellipsis."""
    if strip.cell_length <= width:
        return Strip([*strip, Segment(" " * (width - strip.cell_length), Style())])
    if width < 1:
        return EMPTY
    kept = list(strip.crop(0, width - 1))
    return Strip([*kept, Segment("…", kept[-1].style if kept else Style())])


def indented(rows: Iterable[Strip], style: Style, cells: int = 1) -> list[Strip]:
    margin = line((" " * cells, style))
    return [Strip.join([margin, row]) for row in rows]


def hanging(lead: str, style: Style, rows: Sequence[Strip]) -> list[Strip]:
    """A mark or a line's number before the first row, and the others in line with that row."""
    return [Strip.join([line((lead, style)), rows[0]]), *indented(rows[1:], style, len(lead))]


def spread(left: Strip, right: Strip, width: int) -> Strip:
    """The left part gives way, since the right one is a number."""
    if right.cell_length >= width:
        return fit(right, width)
    return Strip.join([fit(left, width - right.cell_length - 1), line((" ", Style())), right])


def weight_marks(shares: Sequence[float], cells: int) -> Iterator[tuple[int, str]]:
    """For each cell, the heaviest of the particles in it, and a bar as high as its share. No weight has no bar."""
    top = max(shares, default=0) or 1.0
    for cell in range(cells):
        first, after = cell * len(shares) // cells, (cell + 1) * len(shares) // cells
        heaviest = max(range(first, max(after, first + 1)), key=shares.__getitem__)
        yield heaviest, LEVELS[max(round(shares[heaviest] / top * 8), 1) - 1] if shares[heaviest] else ""


def bar(share: float, width: int) -> str:
    whole, eighths = divmod(max(round(share * width * 8), share > 0), 8)
    return ("█" * whole + _EIGHTHS[eighths].strip()).ljust(width)[: max(width, 0)]


def answer_bar(answer: Answer, width: int) -> str:
    """Solid as far as the interval's lower end, shaded up to the probability, and faint up to the upper end."""
    if not answer.interval:
        return bar(answer.probability, width)
    low, high = answer.interval
    sure, likely, possible = round(low * width), max(round(answer.probability * width), 1), round(high * width)
    return ("█" * sure).ljust(likely, "▓").ljust(possible, "░").ljust(width)


def thin_bar(share: float, width: int) -> str:
    """For rows that lie close together, where full blocks would merge."""
    whole, half = divmod(round(share * width * 2), 2)
    return ("━" * whole + "╸" * half).ljust(width)


def tail_of(text: str, width: int) -> str:
    return text if len(text) <= width else f"…{text[1 - width :]}"


def run_together(text: str) -> str:
    """On one line, with a mark where lines broke: in code that matters."""
    return " ↵ ".join(row.strip() for row in printable(text).split("\n") if row.strip()) or '""'


def wrap(text: str, width: int) -> list[str]:
    paragraphs, width = printable(text).split("\n"), max(width, 2)
    # A long paragraph is seldom wanted twice, and one that is streaming would fill the cache with its drafts.
    return [row for part in paragraphs for row in (_wrap_short if len(part) < 1000 else _wrap_paragraph)(part, width)]


def wrapped(text: str, style: Style, width: int) -> list[Strip]:
    return [Strip([Segment(row, style)]) for row in wrap(text, width)]


def folded(strip: Strip, width: int, indent: int, muted: Style) -> list[Strip]:
    """A line of code in rows, each further one marked."""
    if strip.cell_length <= width:
        return [strip]
    indent = min(indent, width // 2)
    cuts: list[int] = []
    text, start = strip.text, 0
    while cell_len(rest := text[start : start + width + 1]) > (room := width - indent * bool(cuts)):
        fitting = len(chop_cells(rest, room)[0]) or 1
        space = rest.rfind(" ", 0, fitting) + 1
        start += space if space > indent + 4 else fitting
        cuts.append(start)
    ends = list(accumulate(cell_len(text[a:b]) for a, b in pairwise([0, *cuts, len(text)])))
    first, *others = strip.divide(ends)
    return [first, *(Strip.join([line(("↪".rjust(indent - 1) + " ", muted)), row]) for row in others)]


def _wrap_paragraph(paragraph: str, width: int) -> tuple[str, ...]:
    rows, row = [], ""
    length = len if paragraph.isascii() else cell_len
    for word in _WORD.findall(paragraph.rstrip(" ")):
        if length(row + word) <= width:
            row += word
            continue
        if row:
            rows.append(row)
        row = ""
        for piece in _PIECE.findall(word.lstrip(" ")):
            if row and length(row + piece) > width:
                rows.append(row)
                row = ""
            *whole, row = chop_cells(row + piece, width) or [""]
            rows += whole
    return (*rows, row)


_wrap_short = functools.lru_cache(maxsize=4096)(_wrap_paragraph)
