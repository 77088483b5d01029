"""One row for each particle: those in the run, sorted, and then those that a resampling ended."""

import math
from collections.abc import Callable
from typing import Any

from textual import events
from textual.strip import Strip

from ppdl.basics.notes import code_in, result_text
from ppdl.events.types import ParticleFailed
from ppdl.report import Report
from ppdl_tui.reports import formats
from ppdl_tui.state import findings
from ppdl_tui.state.tracks import Call, Track
from ppdl_tui.widgets.drawing import BOLD, line, run_together, thin_bar
from ppdl_tui.widgets.listing import ListPanel
from ppdl_tui.widgets.particles.cells import phase_of
from ppdl_tui.widgets.tables import Heading, table_row


def _distance(track: Track) -> tuple[bool, float, int]:
    """Fewest errors first, and of those the attempt that gets furthest before one."""
    errors = track.attempts[-1].errors if track.attempts else ()
    return not code_in(track.value), len(errors) if track.attempts else math.inf, -errors[0].line if errors else 0


_ORDERS: dict[str, Callable[[Track], Any]] = {
    "place": lambda track: track.position,
    "family": lambda track: track.lineage,
    "state": lambda track: track.phase,
    "weight": lambda track: -track.log_weight,
    "tokens": lambda track: -track.tokens,
    "answer": lambda track: (track.answer is None, track.answer),
    "progress": _distance,
}


class RosterPanel(ListPanel):
    order = "weight"

    def __init__(self) -> None:
        super().__init__()
        self._tracks: list[Track] = []
        self._shares: list[float] = []
        self._top_share = 1.0
        self._ended: list[Track] = []
        self._ended_for = (self.state, 1)
        self._held: Track | None = None
        self._report: Report | None = None

    @property
    def track(self) -> Track | None:
        return self._tracks[self.cursor] if self._tracks else None

    def turn_order(self, step: int) -> None:
        names = [name for name in _ORDERS if name != "progress"]
        self.order = names[(names.index(self.order) + step) % len(names)]

    def move(self, rows: int) -> None:
        super().move(rows)
        self._held = self.track

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) and offset.y == 0 and self.header(self.text_width):
            left = 2
            for column in self.columns(self.text_width - 2):
                if offset.x >= left and column.title in _ORDERS:
                    self.order = column.title
                left += column.width + 2
            self.post_message(self.Moved())

    def prepare(self) -> int:
        state = self.state
        self._shares = findings.current_shares(state)
        self._top_share = max(self._shares, default=0) or 1.0
        if self._ended_for[0] is not state:
            self._ended, self._ended_for, self._held = [], (state, 1), None
        for stage in state.stages[self._ended_for[1] - 1 : -1]:
            self._ended[:0] = findings.ended_in(state, stage)
        self._ended_for = state, len(state.stages)
        self._tracks = [*sorted(state.tracks, key=_ORDERS[self.order]), *self._ended]
        stands_for = self.grouped()
        if state.report is not self._report:
            self._report = state.report
            if state.report and state.report.status == "solved":
                self._held = state.tracks[state.report.distribution[0].particles[0]]
                self.call_after_refresh(self.move, 0)
        if self._held:  # the cursor stays on the particle that the user chose, wherever it is sorted to
            self._held = findings.latest(state, self._held)
            self.cursor = self._tracks.index(stands_for.get(self._held, self._held))
        ended = f" · {len(self._ended)} ended" if self._ended else ""
        self.entitle(f"{formats.counted(len(state.tracks), 'particle')}{ended} · by {self.order}")
        return len(self._tracks)

    def grouped(self) -> dict[Track, Track]:
        """A subclass may take rows out here. It gives the row that stands for each."""
        return {}

    def columns(self, width: int) -> list[Heading]:
        digits = max(len(str(len(self.state.tracks))) + 1, 5)
        names = [Heading("place", digits), Heading("family", 6), Heading("state", 9)]
        figures = [Heading("weight", 25 if width > 100 else 13), Heading("score", 7, True), Heading("tokens", 6, True)]
        return [*names, *figures, Heading("answer")]

    def header(self, width: int) -> list[Strip]:
        columns, muted = self.columns(width), self.palette.muted
        titles = [line((c.title, self.palette.accent + BOLD if c.title == self.order else muted)) for c in columns]
        return [table_row(columns, titles, width, self.gap)]

    def row(self, index: int, width: int) -> Strip:
        track, palette, columns = self._tracks[index], self.palette, self.columns(width)
        colour, fate = palette.lineage(track.lineage), findings.fate(self.state, track)
        mark, word, style = phase_of(track, palette)
        cells = [
            line((f"#{track.position}", colour + BOLD)),
            line((f"#{track.lineage}", colour)),
            line(("✗ ended", palette.muted) if fate else (f"{mark} {word}", style)),
            line((f"resampling {fate.step}", palette.muted)) if fate else self.weight(track, columns[3].width),
            line((formats.score(track.total), palette.text)),
            line((formats.amount(track.tokens), palette.muted)),
            self.latest_words(track, track.answer, width - sum(column.width + 2 for column in columns[:-1])),
        ]
        return table_row(columns, cells, width)

    def weight(self, track: Track, width: int) -> Strip:
        """The bar is drawn against the heaviest particle, or a thousand of them would all be slivers."""
        share = self._shares[track.position]
        drawn = thin_bar(share / self._top_share, width - 9) + " " if width > 9 else ""
        return line((drawn, self.palette.lineage(track.lineage)), (f"{formats.percent(share):>8}", self.palette.text))

    def latest_words(self, track: Track, answer: int | None, width: int) -> Strip:
        palette = self.palette
        if answer is not None:
            name = (f"{formats.answer_name(answer)} ", palette.good + BOLD)
            return line(name, (run_together(result_text(track.value)[:400]), palette.text))
        text, streaming = latest_text(track)
        if streaming:
            return line((formats.one_line(text[-400:])[-max(width - 1, 1) :] + "▌", palette.text))
        return line((formats.one_line(text[:400]), palette.error if track.phase == "failed" else palette.muted))


def latest_text(track: Track) -> tuple[str, bool]:
    """A particle's result, error or last reply, and whether that is still coming."""
    if track.answer is not None:
        return result_text(track.value), False
    for ancestor in (track, track.parent):
        for entry in reversed(ancestor.entries[-20:] if ancestor else []):
            if isinstance(entry, ParticleFailed):
                return entry.problem.message, False
            if isinstance(entry, Call) and entry.started.purpose == "model":
                return entry.text or entry.reasoning, entry.open
    return "", False
