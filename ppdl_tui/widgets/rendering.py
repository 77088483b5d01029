"""A reply as it is meant to be read: Markdown, highlighted code, and LaTeX as Unicode.

It goes line by line, so that indentation stays and a growing reply costs only its last line. Links and HTML stay text.
"""

import functools
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports.formats import amount, printable
from ppdl_tui.reports.formulas import with_formulas_as_unicode
from ppdl_tui.widgets.drawing import BOLD, ITALIC, folded, line, wrap, wrapped

_FENCE = re.compile(r"^[ \t]*(`{3,})([\w+-]*)[^\n`]*(?:\n|\Z)(.*?)(?:^[ \t]*\1[ \t]*$|\Z)", re.MULTILINE | re.DOTALL)
_BARE_PYTHON = re.compile(r"\s*(?:def \w+\(|class \w+[(:]|import [\w.]+\s*$|from [\w.]+ import )", re.MULTILINE)
_CODE_SPAN = re.compile(r"(`[^`\n]+`)")
# In 2*3*4 and __init__ these are no emphasis.
_LITERAL = re.compile(r"(?<=[\w)])\*+(?=[\w(])|_|&|\\(?![*`$])")
_MARKED = re.compile(r"[*`~]|\\\$")
_LONGEST_PARSED = 5000
_MUSING_ROWS = 3
# Beyond this, lexing would hold up the screen.
_LONGEST_LEXED = 30_000


def rendered(text: str, palette: Palette, width: int) -> list[Strip]:
    if palette.raw:
        return wrapped(text, palette.text, width)
    if is_bare_code(text):
        return code_lines(text.rstrip("\n"), "python", palette, width)
    rows, done = list[Strip](), 0
    for fenced in _FENCE.finditer(text) if "```" in text else ():
        rows += _prose(text[done : fenced.start()], palette, width)
        rows += code_lines(fenced[3].rstrip("\n"), fenced[2], palette, width)
        done = fenced.end()
    return rows + _prose(text[done:], palette, width)


def is_bare_code(text: str) -> bool:
    return bool(_BARE_PYTHON.match(text)) and "```" not in text


def in_a_line(text: str, palette: Palette) -> str:
    """Without its marks, for a place that has one style."""
    return text if palette.raw else "\n".join(row.text for row in rendered(text, palette, len(text) + 9))


def ending_of(text: str, characters: int) -> str:
    """About so many, from the start of a line. If that falls in a fence, the fence is opened again."""
    if len(text) <= characters:
        return text
    start = text.find("\n", len(text) - characters, len(text) - characters // 2) + 1 or len(text) - characters
    fences = re.findall(r"(?m)^[ \t]*(```.*)", text[:start]) if "```" in text else []
    return f"{fences[-1]}\n{text[start:]}" if len(fences) % 2 else text[start:]


def thought_lines(text: str, is_coming: bool, palette: Palette, width: int) -> list[Strip]:
    """One line with its length and, while it is coming, its moving tail."""
    style, words = palette.muted + ITALIC, amount(text.count(" ") + text.count("\n") + 1)
    tail = wrapped(" ".join(text[-6 * width :].split()) + "▌", style, width)[-_MUSING_ROWS:] if is_coming else []
    return [line((f"▹ {'thinks' if is_coming else 'thought'}: {words} words", style)), *tail]


def code_lines(code: str, language: str, palette: Palette, width: int) -> list[Strip]:
    lines = highlighted(code, language, palette)
    return [row for whole in lines for row in folded(whole, max(width, 4), 2, palette.muted)]


def _prose(text: str, palette: Palette, width: int) -> list[Strip]:
    if not (text := text.strip("\n")):
        return []
    if "$" in text or "\\" in text:
        parts = _CODE_SPAN.split(text)
        text = "".join(part if index % 2 else with_formulas_as_unicode(part) for index, part in enumerate(parts))
    return [row for whole in text.split("\n") for row in _rows(whole, palette, width)]


def _rows(text: str, palette: Palette, width: int) -> tuple[Strip, ...]:
    if len(text) >= _LONGEST_PARSED:
        return (*wrapped(text, palette.text, width),)
    return _parsed_rows(text, palette, width)


@functools.lru_cache(maxsize=8192)
def _parsed_rows(text: str, palette: Palette, width: int) -> tuple[Strip, ...]:
    style = palette.text
    if re.fullmatch(r"\s*([-*_])\1{2,}\s*", text):
        return (line(("─" * min(width, 40), palette.rule)),)
    if heading := re.match(r"#{1,6} +(?=\S)", text):
        text, style = text[heading.end() :], style + BOLD
    text = re.sub(r"^(\s*)[-*] (?=[^\d\s])", r"\1• ", re.sub(r"^> ", "▎ ", text))  # "- 19" is a number
    if not _MARKED.search(text):
        return (*wrapped(text, style, width),)
    pieces = [(printable(piece), own) for piece, own in _pieces(text, style, palette)]
    return (*_wrapped_pieces(pieces, width),)


def _pieces(text: str, style: Style, palette: Palette) -> Iterator[tuple[str, Style]]:
    def escaped(found: re.Match[str]) -> str:
        return "".join(f"\\{character}" for character in found[0])

    yield text[: len(text) - len(text.lstrip())], style
    parts, styles = _CODE_SPAN.split(text.lstrip()), [style]
    safe = "".join(part if index % 2 else _LITERAL.sub(escaped, part) for index, part in enumerate(parts))
    for token in _parser().parseInline(safe)[0].children or ():
        if token.nesting > 0:
            styles.append(styles[-1] + {"strong": BOLD, "em": ITALIC}.get(token.tag, Style(strike=True)))
        elif token.nesting < 0:
            styles.pop()
        else:
            yield token.content, styles[-1] + palette.accent if token.type == "code_inline" else styles[-1]


def _wrapped_pieces(pieces: list[tuple[str, Style]], width: int) -> Iterator[Strip]:
    whole, end = "".join(text for text, _ in pieces), 0
    bounds = list(accumulate((len(text) for text, _ in pieces), initial=0))
    for row in wrap(whole, width):
        start = max(whole.find(row, end), end)
        end = start + len(row)
        touched = range(bisect_right(bounds, start) - 1, min(bisect_left(bounds, end), len(pieces)))
        parts = ((row[max(bounds[n] - start, 0) : bounds[n + 1] - start], pieces[n][1]) for n in touched)
        yield Strip([Segment(text, style) for text, style in parts if text])


@functools.cache
def _parser() -> Any:
    from markdown_it import MarkdownIt

    return MarkdownIt("zero").enable(["emphasis", "backticks", "escape", "strikethrough"])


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
