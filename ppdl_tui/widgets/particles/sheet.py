"""Lays the columns that are in view out in rows that line up at each resampling."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence

from rich.segment import Segment
from textual.strip import Strip

from ppdl_tui.preferences.themes import Palette
from ppdl_tui.state.findings import current_shares, fate
from ppdl_tui.state.run import RunState
from ppdl_tui.state.tracks import Stage, Track
from ppdl_tui.widgets.drawing import BOLD, EMPTY, fit, line
from ppdl_tui.widgets.particles.cells import TrackDrawing, dimmed, heading, weight
from ppdl_tui.widgets.particles.resampling import Band


class Sheet:
    """Made for one run, theme and choice of columns. A column that is out of view costs nothing."""

    def __init__(
        self, state: RunState, palette: Palette, columns: Sequence[int], width: int, full: bool, airy: bool
    ) -> None:
        self._airy = airy
        self._state, self._palette, self._columns, self._width, self._full = state, palette, columns, width, full
        # Each column has a margin on both sides and a rule after it. The last one's rule falls off the edge.
        self.pitch = max((width + 1) // max(len(columns), 1), 4)
        self.height = 0
        self._starts: list[int] = []
        self._parts: list[Band | list[list[Strip]]] = []
        self._cells: dict[Track, tuple[object, list[Strip]]] = {}
        self._bands: dict[Stage, Band] = {}
        self._ended_at: dict[int, int] = {}
        self._settled: dict[int, Strip] = {}
        """The rows above the last resampling, which seldom change."""
        self._latest: dict[int, Strip] = {}
        self._blank = self._across(EMPTY for _ in columns)

    def update(self) -> None:
        self.height, self._starts, self._parts = 0, [], []
        self._ended_at = {
            position: stage.step
            for stage in self._state.stages
            for position in (self._columns if stage.resampled else ())
            if position < len(stage.tracks) and fate(self._state, stage.tracks[position])
        }
        for stage in self._state.stages:
            cells = [self._cell(track) for track in self._in_view(stage)]
            self._add(cells, max(map(len, cells), default=0))
            if stage.resampled:
                if stage not in self._bands:
                    self._bands[stage] = Band(stage, stage.resampled, self._columns)
                self._add(self._bands[stage], self._bands[stage].height)

    def header(self, selected: int, marked: Collection[int], letter: str) -> list[Strip]:
        palette, width, tracks = self._palette, self.pitch - 3, self._in_view(self._state.stages[-1])
        share = current_shares(self._state)
        mark = (f" ▲ {letter} ".center(self.pitch - 1, "━"), palette.good + BOLD)
        plain = ("─" * (self.pitch - 1), palette.rule)
        rule = [part for track in tracks for part in (mark if track.position in marked else plain, ("┼", palette.rule))]
        return [
            self._across(heading(track, track.position == selected, palette, width) for track in tracks),
            self._across(weight(share[t.position], palette.lineage(t.lineage), palette, width) for t in tracks),
            line(*rule[:-1], ("─" * self._width, palette.rule)).crop(0, self._width),
        ]

    def row(self, index: int) -> Strip:
        if index >= self.height:
            return self._blank
        number = bisect_right(self._starts, index) - 1
        rows = self._settled if number < len(self._parts) - 1 else self._latest
        if index not in rows:
            rows[index] = self._row(number, index)
        return rows[index]

    def _row(self, number: int, index: int) -> Strip:
        part, row = self._parts[number], index - self._starts[number]
        if not isinstance(part, Band):
            return self._across(cell[row] if row < len(cell) else EMPTY for cell in part)
        if row == 0:
            return part.title(self._palette, self._width)
        drawn = Strip.join(part.cell(row, position, self._palette, self.pitch) for position in self._columns)
        return drawn.crop(0, self._width)

    def stage_at(self, index: int) -> Stage:
        """The one that a row belongs to. A resampling belongs to the stage that it ends."""
        stages = self._state.stages
        return stages[min(max(bisect_right(self._starts, index) - 1, 0) // 2, len(stages) - 1)]

    def _in_view(self, stage: Stage) -> list[Track]:
        return [stage.tracks[position] for position in self._columns if position < len(stage.tracks)]

    def _add(self, part: Band | list[list[Strip]], height: int) -> None:
        self._starts.append(self.height)
        self._parts.append(part)
        self.height += height

    def _cell(self, track: Track) -> list[Strip]:
        """What stands above a column's last ending is not its present particle's, and is dimmed."""
        varying = self._state.stages[track.step].varying
        has_ended = track.step <= self._ended_at.get(track.position, -1)
        if self._cells.get(track, (None,))[0] != (drawn_for := (track.version, len(varying), has_ended)):
            self._latest.clear()
            if track.step < len(self._state.stages) - 1:
                self._settled.clear()
            lines = TrackDrawing(track, self._palette, self.pitch - 3, self._full, self._airy, varying).lines()
            self._cells[track] = drawn_for, dimmed(lines, self._palette) if has_ended else lines
        return self._cells[track][1]

    def _across(self, cells: Iterable[Strip]) -> Strip:
        width, rule, segments = self.pitch - 3, Segment(" │ ", self._palette.rule), [Segment(" ")]
        for cell in cells:
            spare = width - cell.cell_length
            segments += [*cell, Segment(" " * spare), rule] if spare >= 0 else [*fit(cell, width), rule]
        return Strip(segments[:-1])
