"""The view of a repair loop, which takes the place of the columns."""

from collections import Counter, defaultdict

from rich.style import Style
from textual.containers import Horizontal, Vertical
from textual.strip import Strip

from ppdl.basics.notes import Flaw, Note, code_in
from ppdl_tui.reports import formats
from ppdl_tui.state import findings
from ppdl_tui.state.run import RunState
from ppdl_tui.state.story import Passage, between, told_flaw
from ppdl_tui.state.tracks import Track
from ppdl_tui.widgets.drawing import BOLD, EMPTY, folded, hanging, indented, line, tail_of, wrapped
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.particles.cells import phase_of
from ppdl_tui.widgets.reading import passage_lines
from ppdl_tui.widgets.rendering import highlighted
from ppdl_tui.widgets.roster import RosterPanel
from ppdl_tui.widgets.tables import Heading, table_row
from ppdl_tui.widgets.tree import TreePanel

_STREAMING_ROWS = 6


class RepairView(Vertical):
    def __init__(self) -> None:
        self.roster, self.attempt = AttemptRoster(), AttemptPanel()
        self._tree = TreePanel()
        self._tree.can_focus = False
        super().__init__(self._tree, Horizontal(self.roster, self.attempt))

    def show(self, state: RunState, hint: str) -> None:
        self.roster.show(state)
        self.attempt.track = self._tree.selected = self.roster.track
        self.attempt.hint, self._tree.brief = hint, not self._tree.roomy
        self._tree.show(state)
        self.attempt.show(state)


class AttemptRoster(RosterPanel):
    """How each particle's attempts went."""

    order = "progress"
    gap = 1

    def prepare(self) -> int:
        count = super().prepare()
        self.entitle(f"{formats.counted(len(self.state.tracks), 'particle')}, closest first")
        return count

    def grouped(self) -> dict[Track, Track]:
        """Particles whose latest attempts are the same share a row."""
        firsts: dict[object, Track] = {}
        stands_for = {
            track: firsts.setdefault((_code_of(track) or track, bool(findings.fate(self.state, track))), track)
            for track in self._tracks
        }
        self._tracks, self._alike = list(firsts.values()), Counter(stands_for.values())
        return stands_for

    def columns(self, width: int) -> list[Heading]:
        digits = len(str(len(self.state.tracks) - 1)) + 1
        return [Heading("", digits + 2), Heading("same", 4), Heading("try", 3), Heading("errors")]

    def row(self, index: int, width: int) -> Strip:
        track, palette, columns = self._tracks[index], self.palette, self.columns(width)
        mark, _, style = ("✗", "", palette.muted) if findings.fate(self.state, track) else phase_of(track, palette)
        colour, room = palette.lineage(track.lineage), width - sum(column.width + self.gap for column in columns[:-1])
        errors = [str(len(note.errors)) for note in track.attempts]
        counts = "›".join([*errors, "✓"] if code_in(track.value) else errors)
        cells = [
            line((f"{mark} ", style), (f"#{track.position}", colour + BOLD)),
            line((f"×{self._alike[track]}" if self._alike[track] > 1 else "", palette.text)),
            line((str(_attempt_number(self.state, track)), palette.text)),
            line((tail_of(counts, room), palette.warning)),
        ]
        return table_row(columns, cells, width, self.gap)


def _code_of(track: Track) -> str | None:
    note = code_in(track.value) or (track.attempts[-1] if track.attempts else None)
    return note.code if note else None


def _attempt_number(state: RunState, track: Track) -> int:
    """Of the attempt that it is at: one more than were found wanting, unless it has stopped at the last of those."""
    goes_on = track.phase == "running" and not findings.fate(state, track)
    return max(len(track.attempts) + (goes_on or bool(code_in(track.value))), 1)


class AttemptPanel(Panel):
    """One particle's latest attempt, with its errors at their lines."""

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
            rows = folded(whole, max(self.text_width - margin, 8), 4, self.palette.muted)
            lines += hanging(f"{mark} {number:>{digits}} ", style, rows)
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
        return title + indented(rows[-_STREAMING_ROWS:], Style())

    def _passages(self, passages: list[Passage], margin: int) -> list[Strip]:
        rows = (row for passage in passages for row in passage_lines(passage, self.palette, self.text_width - margin))
        return indented(rows, Style(), margin)
