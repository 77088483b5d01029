"""A long text of passages, which can be searched."""

import re
from bisect import bisect_right
from itertools import accumulate

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from ppdl_tui.preferences.themes import Palette
from ppdl_tui.state.story import Passage, Tone
from ppdl_tui.widgets.drawing import BOLD, ITALIC, REVERSE, indented, line, wrapped
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.rendering import code_lines, rendered, thought_lines

_MOST_MATCHES = 10_000


class ReadingPanel(Panel):
    def __init__(self) -> None:
        super().__init__()
        self.passages: list[Passage] = []
        self.query_text = ""
        self._drawn: dict[Passage, list[Strip]] = {}
        self._drawn_passages = self.passages
        self._match_rows: list[int] = []
        self._marks: dict[int, list[tuple[int, int, int]]] = {}
        """For a row: where each match starts and ends in it, and which match that is."""
        self._current = 0

    def draw(self) -> list[Strip]:
        if self.has_changed(self.palette, self.text_width):
            self._drawn = {}
        elif self.passages is self._drawn_passages:
            return self._lines
        width, known = self.text_width - 2, self._drawn
        self._drawn = {p: known.get(p) or passage_lines(p, self.palette, width) for p in dict.fromkeys(self.passages)}
        self._drawn_passages = self.passages
        lines = [row for passage in self.passages for row in self._drawn[passage]]
        self._find(lines)
        return lines

    def search(self, text: str) -> bool:
        self.query_text = text.strip()
        self._find(self._lines)
        self._current = bisect_right(self._match_rows, self.scroll_offset.y - 1)
        self.next_match(0)
        return bool(self._match_rows)

    def next_match(self, step: int) -> None:
        if self._match_rows:
            self._current = (self._current + step) % len(self._match_rows)
            self.scroll_to(y=self._match_rows[self._current] - self.size.height // 3, animate=False, immediate=True)
        self._count_matches()
        self.refresh_changed()

    def line_at(self, y: int) -> Strip:
        row = super().line_at(y)
        for start, end, number in self._marks.get(y + self.scroll_offset.y, ()):
            style = REVERSE + (self.palette.warning + BOLD if number == self._current else self.palette.muted)
            row = Strip.join([row.crop(0, start), Strip([Segment(row.crop(start, end).text, style)]), row.crop(end)])
        return Strip.join([line((" ", self.palette.text)), row])

    def _find(self, lines: list[Strip]) -> None:
        """A match may run over the end of a row."""
        self._match_rows, self._marks = [], {}
        if self.query_text:
            rows = [row.text for row in lines]
            starts = [0, *accumulate(len(row) + 1 for row in rows)]
            words = (r"(?:\n *(?:↪ )?)?".join(map(re.escape, word)) for word in self.query_text.split())
            matches = re.finditer(r"[\s↪]+".join(words), "\n".join(rows), re.IGNORECASE)
            for number, match in zip(range(_MOST_MATCHES), matches, strict=False):
                first, last = (bisect_right(starts, place) - 1 for place in (match.start(), match.end() - 1))
                self._match_rows.append(first)
                for index in range(first, last + 1):
                    row = rows[index]
                    start = match.start() - starts[index] if index == first else len(row) - len(row.lstrip())
                    mark = cell_len(row[:start]), cell_len(row[: match.end() - starts[index]]), number
                    self._marks.setdefault(index, []).append(mark)
        self._count_matches()

    def _count_matches(self) -> None:
        count = len(self._match_rows)
        self._current = min(self._current, max(count - 1, 0))
        found = f"match {self._current + 1} of {count}{'+' * (count == _MOST_MATCHES)}" if count else "no match"
        self.entitle(subtitle=found if self.query_text else "")


def passage_lines(passage: Passage, palette: Palette, width: int) -> list[Strip]:
    width = max(width - 2 * passage.depth, 4)
    if passage.kind == "rule":
        rows = wrapped(f"── {passage.text}", palette.text + BOLD, width)
        rows[-1] = Strip.join([rows[-1], line((" " + "─" * width, palette.rule))]).crop(0, width)
    elif passage.kind == "prose":
        rows = rendered(passage.text, palette, width)
    elif passage.kind == "folded" or passage.kind == "musing":
        rows = thought_lines(passage.text, passage.kind == "musing", palette, width)
    elif passage.kind == "code":
        rows = code_lines(passage.text, passage.language, palette, width)
    else:
        rows = wrapped(passage.text, _style(passage.kind, palette), width)
    return indented(rows, Style(), 2 * passage.depth) if passage.depth else rows


def _style(tone: Tone, palette: Palette) -> Style:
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
    }.get(tone, palette.text)
