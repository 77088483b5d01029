"""Lines of styled text. Nothing here reads markup, and every text passes through `printable`."""

import functools
import re

from rich.cells import cell_len, chop_cells
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from ppdl_tui.formats import printable

BOLD = Style(bold=True)
ITALIC = Style(italic=True)
REVERSE = Style(reverse=True)
EMPTY = Strip([])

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


def spread(left: Strip, right: Strip, width: int) -> Strip:
    """The left part gives way, since the right one is a number."""
    if right.cell_length >= width:
        return fit(right, width)
    return Strip.join([fit(left, width - right.cell_length - 1), line((" ", Style())), right])


def bar(share: float, width: int) -> str:
    whole, eighths = divmod(max(round(share * width * 8), share > 0), 8)
    return ("█" * whole + _EIGHTHS[eighths].strip()).ljust(width)[: max(width, 0)]


def run_together(text: str) -> str:
    """On one line, with a mark where lines broke: in code that matters."""
    return " ↵ ".join(row.strip() for row in printable(text).split("\n") if row.strip()) or '""'


def wrap(text: str, width: int) -> list[str]:
    return [row for paragraph in printable(text).split("\n") for row in _wrap_paragraph(paragraph, max(width, 2))]


def wrapped(text: str, style: Style, width: int) -> list[Strip]:
    return [Strip([Segment(row, style)]) for row in wrap(text, width)]


@functools.lru_cache(maxsize=4096)
def _wrap_paragraph(paragraph: str, width: int) -> tuple[str, ...]:
    rows, row = [], ""
    for word in _WORD.findall(paragraph.rstrip(" ")):
        if cell_len(row + word) <= width:
            row += word
            continue
        if row:
            rows.append(row)
        row = ""
        for piece in _PIECE.findall(word.lstrip(" ")):
            if row and cell_len(row + piece) > width:
                rows.append(row)
                row = ""
            *whole, row = chop_cells(row + piece, width) or [""]
            rows += whole
    return (*rows, row)
