"""The two kinds of widget that draw run state: a scrolling pane, and a bar of a few lines."""

from rich.style import Style
from textual.geometry import Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.widget import Widget

from ppdl_tui.state.run import RunState
from ppdl_tui.themes import Palette
from ppdl_tui.widgets.drawing import EMPTY, fit


class Pane(ScrollView, can_focus=True, inherit_bindings=False):
    """A subclass gives its lines in `draw`. Only those in view are rendered."""

    class Moved(Message):
        """The mouse has selected something."""

    class Chosen(Message):
        """It was double-clicked."""

    snug = False
    """As high as its lines, up to the style sheet's limit. `height: auto` would add a row for the gutter."""

    def __init__(self, state: RunState, palette: Palette) -> None:
        super().__init__()
        self.state, self.palette = state, palette
        self._lines: list[Strip] = []

    @property
    def text_width(self) -> int:
        return self.scrollable_content_region.width

    @property
    def roomy(self) -> bool:
        """The terminal is tall enough to spend lines on looks."""
        return self.app.size.height >= 40

    def show(self, state: RunState, palette: Palette) -> None:
        self.state, self.palette = state, palette
        self.redraw()

    def draw(self) -> list[Strip]:
        raise NotImplementedError

    def redraw(self) -> None:
        self._lines = self.draw()
        if self.virtual_size.height != len(self._lines):
            self.virtual_size = Size(0, len(self._lines))
        if self.snug:
            self.styles.height = len(self._lines) + self.styles.gutter.height
        self.refresh()

    def move(self, rows: int) -> None:
        self.scroll_relative(y=rows, animate=False, immediate=True)

    def on_resize(self) -> None:
        self.redraw()

    def line_at(self, y: int) -> Strip:
        index = y + self.scroll_offset.y
        return self._lines[index] if index < len(self._lines) else EMPTY

    def render_line(self, y: int) -> Strip:
        return _finished(self.line_at(y), self.text_width, self.rich_style)


class Bar(Widget):
    """As high as its lines, which may be none."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[Strip] = []

    def set_lines(self, lines: list[Strip]) -> None:
        self.display = bool(lines)
        if lines != self._lines:
            self._lines, self.styles.height = lines, len(lines)
            self.refresh()

    def render_line(self, y: int) -> Strip:
        return _finished(self._lines[y] if y < len(self._lines) else EMPTY, self.size.width, self.rich_style)


def _finished(strip: Strip, width: int, base: Style) -> Strip:
    return fit(strip, width).apply_style(base)
