"""One particle's latest attempt, with its errors at their lines."""

from collections import defaultdict

from rich.style import Style
from textual.strip import Strip

from ppdl.basics.notes import Flaw, Note, code_in
from ppdl_tui.reports import formats
from ppdl_tui.state import findings
from ppdl_tui.state.differences import between
from ppdl_tui.state.story import Passage, told_flaw
from ppdl_tui.state.tracks import Track
from ppdl_tui.widgets.drawing import BOLD, EMPTY, folded, line, wrapped
from ppdl_tui.widgets.highlighting import highlighted
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.passages import passage_lines

_STREAMING_ROWS = 6


class AttemptPanel(Panel):
    track: Track | None = None
    hint = ""
    """How to take an answer away."""

    def draw(self) -> list[Strip]:
        track, palette = self.track, self.palette
        answer = code_in(track.value) if track else None
        self.entitle(subtitle=self.hint if answer else "")
        if not track:
            return []
        if answer:
            self.entitle(f"#{track.position} · ✓ attempt {len(track.attempts) + 1} is the answer")
            return self._listing(answer)
        lines, attempts = self._being_written(track), track.attempts
        if not attempts:
            self.entitle(f"#{track.position} · attempt 1")
            return lines or [line((" Nothing has been checked yet.", palette.muted))]
        errors = formats.counted(len(attempts[-1].errors), "error")
        self.entitle(f"#{track.position} · attempt {len(attempts)} · {errors}")
        return [*self._listing(attempts[-1]), *self._change(attempts), *([EMPTY] if lines else []), *lines]

    def _listing(self, note: Note) -> list[Strip]:
        code = highlighted((note.code or "").rstrip("\n"), note.language, self.palette)
        digits, flaws = len(str(len(code))), defaultdict[int, list[Flaw]](list)
        for flaw in note.errors:
            flaws[flaw.line if 0 < flaw.line <= len(code) else 0].append(flaw)
        lines, margin = [], digits + 3
        for number, whole in enumerate(code, 1):
            mark, style = ("✗", self.palette.error + BOLD) if number in flaws else (" ", self.palette.muted)
            gutters = line((f"{mark} {number:>{digits}} ", style)), line((" " * margin, style))
            rows = folded(whole, max(self.text_width - margin, 8), 4, self.palette.muted)
            lines += [Strip.join([gutters[index > 0], row]) for index, row in enumerate(rows)]
            lines += self._passages([p for flaw in flaws.get(number, ()) for p in told_flaw(flaw, 0, False)], margin)
        rest = [passage for flaw in flaws.get(0, ()) for passage in told_flaw(flaw, 0)]
        if note.text:
            rest.append(Passage("text", note.text))
        return lines + self._passages(rest, 1)

    def _change(self, attempts: tuple[Note, ...]) -> list[Strip]:
        if len(attempts) < 2:
            return []
        before, after = ((note.code or "").splitlines() for note in attempts[-2:])
        passages = between(before, after) or [Passage("thought", "None.")]
        return [EMPTY, *self._passages([Passage("rule", f"change from attempt {len(attempts) - 1}"), *passages], 1)]

    def _being_written(self, track: Track) -> list[Strip]:
        calls = [call for call in findings.open_calls(track) if call.started.purpose == "model"]
        if not calls:
            return []
        rows = wrapped(f"{(calls[-1].text or calls[-1].reasoning)[-2000:]}▌", self.palette.muted, self.text_width - 2)
        title = self._passages([Passage("rule", f"writing attempt {len(track.attempts) + 1}")], 1)
        return title + [Strip.join([line((" ", Style())), row]) for row in rows[-_STREAMING_ROWS:]]

    def _passages(self, passages: list[Passage], margin: int) -> list[Strip]:
        indent, width = line((" " * margin, Style())), self.text_width - margin
        return [Strip.join([indent, row]) for p in passages for row in passage_lines(p, self.palette, width)]
