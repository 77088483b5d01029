"""A panel of rows with a cursor. Only the rows in view are drawn."""

from collections.abc import Sequence

from textual import events
from textual.strip import Strip

from ppdl_tui.widgets.drawing import BOLD, EMPTY, indented, line
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.tables import Heading, table_head


class ListPanel(Panel):
    cursor = 0
    gap = 2
    """Between columns."""
    _count = 0
    _header: Sequence[Strip] = ()

    def prepare(self) -> int:
        """Get ready to draw, and give the number of rows."""
        raise NotImplementedError

    def row(self, index: int, width: int) -> Strip:
        raise NotImplementedError

    def columns(self, width: int) -> list[Heading]:
        """Those of a table. A plain list has none."""
        return []

    def header(self, width: int) -> list[Strip]:
        columns = self.columns(width)
        return [table_head(columns, self.palette.muted, width, self.gap)] if columns else []

    def selectable(self, index: int) -> bool:
        return True

    def redraw(self) -> None:
        self._count = self.prepare()
        self._header = indented(self.header(self._width), self.palette.text, 2)
        self._put_cursor(self.cursor, 1)
        self.set_length(self._count + len(self._header))

    def move(self, rows: int) -> None:
        self._put_cursor(self.cursor + rows, 1 if rows > 0 else -1)
        top, room = self.scroll_offset.y, max(self.size.height - len(self._header), 1)
        # One row more, so that a section's title comes into view with its first entry.
        self.scroll_to(y=max(min(top, self.cursor - 1), self.cursor - room + 1), animate=False, immediate=True)
        self.refresh_changed()

    def line_at(self, y: int) -> Strip:
        if y < len(self._header):
            return self._header[y]
        index = y - len(self._header) + self.scroll_offset.y
        if index >= self._count:
            return EMPTY
        here = index == self.cursor and self.has_focus
        row = self.row(index, self._width)
        margin = line(("▸ " if here else "  ", self.palette.accent + BOLD))
        return Strip.join([margin, row.apply_style(BOLD) if here else row])

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        index = offset.y - len(self._header) + self.scroll_offset.y if offset else -1
        if offset and offset.y >= len(self._header) and index < self._count and self.selectable(index):
            self.move(index - self.cursor)
            self.post_message(self.Chosen() if event.chain == 2 else self.Moved())

    @property
    def _width(self) -> int:
        return self.text_width - 2

    def _put_cursor(self, index: int, direction: int) -> None:
        index = max(min(index, self._count - 1), 0)
        ways = [range(index, self._count), range(min(index, self._count - 1), -1, -1)][::direction]
        self.cursor = next((row for way in ways for row in way if self.selectable(row)), 0)
