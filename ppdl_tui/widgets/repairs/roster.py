"""How each particle's attempts went."""

from collections import Counter

from textual.strip import Strip

from ppdl.basics.notes import code_in
from ppdl_tui.reports import formats
from ppdl_tui.state import findings
from ppdl_tui.state.run import RunState
from ppdl_tui.state.tracks import Track
from ppdl_tui.widgets.drawing import BOLD, line
from ppdl_tui.widgets.particles.cells import phase_of
from ppdl_tui.widgets.roster import RosterPanel
from ppdl_tui.widgets.tables import Heading, table_head, table_row


class AttemptRoster(RosterPanel):
    def prepare(self) -> int:
        self.order = "progress"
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

    def _columns(self, width: int) -> list[Heading]:
        digits = len(str(len(self.state.tracks) - 1)) + 1
        return [Heading("", digits + 2), Heading("same", 4), Heading("try", 3), Heading("errors")]

    def header(self, width: int) -> list[Strip]:
        return [table_head(self._columns(width), self.palette.muted, width, 1)]

    def row(self, index: int, width: int) -> Strip:
        track, palette, columns = self._tracks[index], self.palette, self._columns(width)
        mark, _, style = ("✗", "", palette.muted) if findings.fate(self.state, track) else phase_of(track, palette)
        colour, room = palette.lineage(track.lineage), width - sum(column.width + 1 for column in columns[:-1])
        errors = [str(len(note.errors)) for note in track.attempts]
        counts = "›".join([*errors, "✓"] if code_in(track.value) else errors)
        cells = [
            line((f"{mark} ", style), (f"#{track.position}", colour + BOLD)),
            line((f"×{self._alike[track]}" if self._alike[track] > 1 else "", palette.text)),
            line((str(_attempt_number(self.state, track)), palette.text)),
            line((counts if len(counts) <= room else f"…{counts[1 - room :]}", palette.warning)),
        ]
        return table_row(columns, cells, width, 1)


def _code_of(track: Track) -> str | None:
    note = code_in(track.value) or (track.attempts[-1] if track.attempts else None)
    return note.code if note else None


def _attempt_number(state: RunState, track: Track) -> int:
    """Of the attempt that it is at: one more than were found wanting, unless it has stopped at the last of those."""
    goes_on = track.phase == "running" and not findings.fate(state, track)
    return max(len(track.attempts) + (goes_on or bool(code_in(track.value))), 1)
