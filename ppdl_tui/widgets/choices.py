"""The picker's list."""

import functools
from pathlib import Path

from textual.strip import Strip

from ppdl_tui.runs import catalogue
from ppdl_tui.runs.history import saved_runs
from ppdl_tui.widgets.drawing import BOLD, line
from ppdl_tui.widgets.listing import ListPanel
from ppdl_tui.widgets.tables import Heading, table_row


class ChoicesPanel(ListPanel):
    _entries: tuple[Path | str, ...] = ()
    wanted = ""
    """Only what has these words is listed."""

    @property
    def chosen(self) -> Path | None:
        entry = self._entries[self.cursor] if self.cursor < len(self._entries) else None
        return entry if isinstance(entry, Path) else None

    def look(self) -> None:
        sections = {
            "Programs here": catalogue.programs_here(),
            "Examples": catalogue.examples(),
            "Saved runs": saved_runs(),
        }
        entries: list[Path | str] = []
        self._glance = functools.cache(catalogue.glance_at)
        for title, every in sections.items():
            paths = list(filter(self._is_wanted, every))
            entries += ["", title, *paths] if paths else []
        self._entries = tuple(entries[1:]) or ("Nothing matches.",)
        programs = (catalogue.name_of(path) for path in (*sections["Programs here"], *sections["Examples"]))
        self._longest = max(map(len, programs), default=0)
        self.entitle(f"filtered by: {self.wanted}" if self.wanted else "")
        self.redraw()

    def _is_wanted(self, path: Path) -> bool:
        words = self.wanted.lower().split()
        return all(word in f"{self._glance(path).name} {self._glance(path).about}".lower() for word in words)

    def prepare(self) -> int:
        return len(self._entries)

    def selectable(self, index: int) -> bool:
        return isinstance(self._entries[index], Path)

    def row(self, index: int, width: int) -> Strip:
        entry, palette = self._entries[index], self.palette
        if isinstance(entry, str):
            return line((entry, palette.accent + BOLD))
        glance, columns = self._glance(entry), (Heading("", max(min(self._longest, width // 2), 18)), Heading(""))
        return table_row(columns, [line((glance.name, palette.text)), line((glance.about, palette.muted))], width)
