"""Columns for a run whose pieces continue one message: each reads as that message so far."""

import itertools

from textual.strip import Strip

from ppdl.events.types import FactorScored
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports import formats
from ppdl_tui.reports.formats import answer_name
from ppdl_tui.state.findings import fate
from ppdl_tui.state.run import RunState
from ppdl_tui.state.tracks import Call, Stage, Track
from ppdl_tui.widgets.drawing import BOLD, EMPTY, ITALIC, line, spread, wrap
from ppdl_tui.widgets.particles.sheet import Sheet

_LONGEST_SHOWN = 4000
_MOST_REPLACED = 3
_ROWS_OF_A_REPLACED = 2


class TextSheet(Sheet):
    """Where there is room, the last words of those that stood in the column before are shown under it."""

    def update(self) -> None:
        self.height, self._starts, self._parts = 0, [], []
        self._settled.clear()
        self._latest.clear()
        tracks, width = self._in_view(self._state.stages[-1]), self.pitch - 3
        parts = [[_message_lines(track, self._palette, width, self._airy) for track in tracks]]
        if self._airy:
            parts.append([_replaced_lines(self._state, track.position, self._palette, width) for track in tracks])
        for cells in parts:
            self._add(cells, max(map(len, cells), default=0))

    def stage_at(self, index: int) -> Stage:
        return self._state.stages[-1]


def _last_piece(track: Track) -> Call | None:
    entries = (entry for each in reversed(track.ancestry()) for entry in reversed(each.entries))
    return next((entry for entry in entries if isinstance(entry, Call) and entry.started.continues), None)


def _message_lines(track: Track, palette: Palette, width: int, has_room: bool) -> list[Strip]:
    """With few rows, the text comes before a score of 0."""
    piece = _last_piece(track)
    lines = _text_lines(piece, palette, width, is_out=track.phase == "ruled out") if piece else []
    if piece and piece.reasoning and not piece.text:
        lines.append(line(("thinking…", palette.muted + ITALIC)))
    factors = [entry for entry in track.entries if isinstance(entry, FactorScored)]
    latest = {each.label: each for each in factors}.values()
    lines += [EMPTY] if lines and has_room else []
    for factor in (each for each in latest if has_room or each.score != 0):
        label = line((f"◆ {factor.label}", palette.warning))
        score = line((formats.score(factor.score), palette.warning + BOLD))
        fits = label.cell_length + score.cell_length < width
        lines += [spread(label, score, width)] if fits else [label, spread(EMPTY, score, width)]
    if track.answer is not None:
        lines.append(line((f"✓ answer {answer_name(track.answer)}", palette.good + BOLD)))
    return lines


def _text_lines(piece: Call, palette: Palette, width: int, is_out: bool) -> list[Strip]:
    """The newest piece stands out."""
    before, newest = formats.printable(piece.prefix or ""), formats.printable(piece.text) + "▌" * piece.open
    whole = (before + newest)[-_LONGEST_SHOWN:].strip("\n")
    old, new = (palette.muted, palette.error) if is_out else (palette.text, palette.accent + BOLD)
    rows, left = [], len("".join(newest.split()))
    for row in reversed(wrap(whole, width)):
        marks = [place for place, character in enumerate(row) if not character.isspace()]
        start = len(row) if not left else marks[-left] if left <= len(marks) else 0
        rows.append(line((row[:start], old), (row[start:], new)))
        left = max(left - len(marks), 0)
    return rows[::-1]


def _replaced_lines(state: RunState, position: int, palette: Palette, width: int) -> list[Strip]:
    earlier = (stage.tracks[position] for stage in reversed(state.stages) if position < len(stage.tracks))
    ended = itertools.islice((track for track in earlier if fate(state, track)), _MOST_REPLACED)
    lines = []
    for track in ended:
        piece = _last_piece(track)
        lines += [EMPTY, line((f"✗ out at step {track.step + 1}", palette.muted + ITALIC))]
        lines += _text_lines(piece, palette, width, is_out=True)[-_ROWS_OF_A_REPLACED:] if piece else []
    return lines
