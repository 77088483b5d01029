"""Code in the colours of the theme."""

import functools

from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports.formats import printable
from ppdl_tui.widgets.drawing import BOLD, ITALIC

# Beyond this, lexing would hold up the screen.
_LONGEST_LEXED = 30_000


@functools.lru_cache(maxsize=256)
def highlighted(code: str, language: str, palette: Palette) -> list[Strip]:
    """One strip for each line."""
    segments = [Segment(text, style) for style, text in _tokens(printable(code), language, palette) if text]
    return [Strip(row) for row in Segment.split_lines([*segments, Segment.line()])]


def _tokens(code: str, language: str, palette: Palette) -> list[tuple[Style, str]]:
    from pygments import token
    from pygments.lexers import get_lexer_by_name
    from pygments.util import ClassNotFound

    try:
        lexer = get_lexer_by_name({"rocq": "coq"}.get(language, language), stripnl=False, ensurenl=False)
    except ClassNotFound:
        return [(palette.text, code)]
    if len(code) > _LONGEST_LEXED:
        return [(palette.text, code)]
    styles = {
        token.Comment: palette.muted + ITALIC,
        token.Keyword: palette.accent,
        token.String: palette.good,
        token.Number: palette.warning,
        token.Name.Function: palette.text + BOLD,
        token.Name.Class: palette.text + BOLD,
        token.Name.Tag: palette.accent,
    }
    return [
        (next((style for family, style in styles.items() if kind[: len(family)] == family), palette.text), text)
        for kind, text in lexer.get_tokens(code)
    ]
