"""The lines of a passage."""

from typing import TYPE_CHECKING

from rich.style import Style
from textual.strip import Strip

from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports import formats
from ppdl_tui.widgets.drawing import BOLD, ITALIC, folded, line, wrapped
from ppdl_tui.widgets.highlighting import highlighted
from ppdl_tui.widgets.rendering import rendered

if TYPE_CHECKING:
    from ppdl_tui.state.story import Passage

_MUSING_ROWS = 3


def passage_lines(passage: "Passage", palette: Palette, width: int) -> list[Strip]:
    indent = line(("  " * passage.depth, Style()))
    width = max(width - indent.cell_length, 4)
    if passage.kind == "rule":
        rows = wrapped(f"── {passage.text}", palette.text + BOLD, width)
        rows[-1] = Strip.join([rows[-1], line((" " + "─" * width, palette.rule))]).crop(0, width)
    elif passage.kind == "prose":
        rows = rendered(passage.text, palette, width)
    elif passage.kind in ("folded", "musing"):
        rows = thought_lines(passage.text, passage.kind == "musing", palette, width)
    elif passage.kind == "code":
        code = highlighted(passage.text, passage.language, palette)
        rows = [row for whole in code for row in folded(whole, width, 2, palette.muted)]
    else:
        rows = wrapped(passage.text, _style(passage, palette), width)
    return [Strip.join([indent, row]) for row in rows] if passage.depth else rows


def thought_lines(text: str, is_coming: bool, palette: Palette, width: int) -> list[Strip]:
    """One line with its length and, while it is coming, its moving tail."""
    style, words = palette.muted + ITALIC, formats.amount(text.count(" ") + text.count("\n") + 1)
    tail = wrapped(" ".join(text[-6 * width :].split()) + "▌", style, width)[-_MUSING_ROWS:] if is_coming else []
    return [line((f"▹ {'thinks' if is_coming else 'thought'}: {words} words", style)), *tail]


def _style(passage: "Passage", palette: Palette) -> Style:
    return {
        "title": palette.accent + BOLD,
        "role": palette.muted + BOLD,
        "fact": palette.muted,
        "thought": palette.muted + ITALIC,
        "score": palette.warning,
        "good": palette.good + BOLD,
        "error": palette.error,
        "added": palette.good,
        "removed": palette.error,
    }.get(passage.kind, palette.text)
