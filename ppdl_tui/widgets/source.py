"""The program, with how many particles are on each line and errors at their line."""

import functools
import re
from collections import Counter
from itertools import cycle
from pathlib import Path

from textual.strip import Strip

from ppdl.errors import Problem
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports import formats
from ppdl_tui.runs.pane import Broken
from ppdl_tui.state import findings
from ppdl_tui.state.run import RunState
from ppdl_tui.widgets.drawing import BOLD, ITALIC, folded, hanging, line, wrap
from ppdl_tui.widgets.panel import Panel

_KEY = re.compile(r"( *(?:- +)*)([\w.-]+:(?= |$))?")
_OPENS_TEXT = re.compile(r"(?:^ *-|:) +[|>][-+\d]* *$")
_EXPRESSION = re.compile(r"(\$\{.*?\})")
_LANDMARKS = ("model:", "factor:")


class SourcePanel(Panel):
    broken: Broken | None = None
    _followed: int | None = None

    @staticmethod
    def width_for(state: RunState) -> int:
        """At which nine lines in ten need no wrapping, with the numbers and the frame."""
        lengths = sorted(map(len, state.sources.get(state.program, "").splitlines())) or [0]
        return lengths[len(lengths) * 9 // 10] + len(str(len(lengths))) + len(str(state.settings.particles)) + 6

    def draw(self) -> list[Strip]:
        state, palette = self.state, self.palette
        problems = [failure.problem for failure in findings.failures(state)]
        file = self._file(problems)
        text, counts = state.sources.get(file, ""), findings.particles_by_line(state, file)
        if self.broken and self.broken.text and self.broken.problem.position:
            problems, text, counts = [self.broken.problem], self.broken.text, Counter()
            file = self.broken.problem.position.file
        self.entitle(Path(file).name)
        errors = {p.position.line: p for p in reversed(problems) if p.position and p.position.file == file}
        if not self.has_changed(text, counts, errors, palette, self.text_width, state.report, len(state.tracks)):
            return self._lines
        digits, count_digits = len(str(text.count("\n") + 1)), len(str(len(state.tracks)))
        indent = digits + count_digits + 3
        width = max(self.text_width - indent, 8)
        followed = min(errors, default=None) or next((number for number, _ in counts.most_common(1)), None)
        lines: list[Strip] = []
        for number, rows in enumerate(_highlighted(text, width, palette), 1):
            if number == followed and followed != self._followed:
                self.call_after_refresh(self._reveal, len(lines))
            mark, style = (f"{counts[number]}▸", palette.accent + BOLD) if counts[number] else ("", palette.muted)
            if number in errors:
                mark, style = "✗", palette.error + BOLD
            lines += hanging(f"{mark:>{count_digits + 1}} {number:>{digits}} ", style, rows)
            if number in errors and state.report and not state.report.malformed and not self.broken:
                lines += [line((" " * indent + row, palette.error)) for row in wrap(errors[number].message, width)[:4]]
        self._followed = followed
        return lines

    def _file(self, problems: list[Problem]) -> str:
        """A run that failed in an imported file shows that file."""
        failed = self.state.report and self.state.report.status == "failed"
        position = problems[0].position if failed and problems else None
        return position.file if position and position.file in self.state.sources else self.state.program

    def _reveal(self, row: int) -> None:
        top, height = self.scroll_offset.y, self.size.height
        if not self.has_focus and not top <= row < top + height - 2:
            self.scroll_to(y=row - height // 3, animate=False)


@functools.lru_cache(maxsize=4)
def _highlighted(source: str, width: int, palette: Palette) -> list[list[Strip]]:
    """Each line's rows. A YAML lexer would not know the two things worth seeing: `${ }`, and where inference acts."""
    muted, landmark = palette.muted, palette.warning + BOLD
    lines = []
    text_below: int | None = None
    for text in formats.printable(source).removesuffix("\n").split("\n"):
        depth = len(text) - len(text.lstrip(" "))
        if text_below is not None and text.strip() and depth <= text_below:
            text_below = None
        parts, rest = [], text
        if text_below is None and text.lstrip().startswith("#"):
            parts, rest = [(text, muted + ITALIC)], ""
        elif text_below is None and (match := _KEY.match(text)):
            parts = [(match[1], muted), (match[2] or "", landmark if match[2] in _LANDMARKS else palette.accent)]
            rest = text[match.end() :]
            if _OPENS_TEXT.search(text):
                text_below = len(match[1]) if match[2] else depth
        parts += zip(_EXPRESSION.split(rest), cycle([palette.text, palette.good]))
        lines.append(folded(line(*parts), width, min(depth + 2, width // 2), muted))
    return lines
