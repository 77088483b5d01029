"""The two kinds of widget that draw run state: a scrolling panel, and a bar of a few lines."""

from itertools import zip_longest
from typing import Protocol, cast

from rich.segment import Segment
from rich.style import Style
from textual.content import Content
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.widget import Widget

from ppdl_tui.preferences.current import Preferences
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports.formats import one_line
from ppdl_tui.state.run import RunState
from ppdl_tui.widgets.drawing import EMPTY, fit


class _Themed(Protocol):
    preferences: Preferences


class Panel(ScrollView, can_focus=True, inherit_bindings=False):
    """A subclass gives its lines in `draw`. Only those in view are rendered."""

    class Moved(Message):
        """The mouse has selected something."""

    class Chosen(Message):
        """It was double-clicked."""

    snug = False
    """As high as its lines, up to the style sheet's limit. `height: auto` would add a row for the gutter."""

    def __init__(self) -> None:
        super().__init__()
        self.state = RunState()
        self._drawn_for: object = None
        self._lines: list[Strip] = []
        self._in_view: list[Strip] = []
        self._in_view_for: object = None
        self._titles: dict[str, str] = {}
        self._base, self._width_now = Style(), 0

    @property
    def palette(self) -> Palette:
        return cast(_Themed, self.app).preferences.palette

    @property
    def text_width(self) -> int:
        return self.scrollable_content_region.width

    @property
    def roomy(self) -> bool:
        """The terminal is tall enough to spend lines on looks."""
        return self.app.size.height >= 40

    def show(self, state: RunState) -> None:
        self.state = state
        self.redraw()

    def has_changed(self, *inputs: object) -> bool:
        """Whether what a costly drawing is made from differs from the last time that this was asked."""
        before = self._drawn_for
        self._drawn_for = inputs
        return inputs != before

    def draw(self) -> list[Strip]:
        raise NotImplementedError

    def redraw(self) -> None:
        self._lines = self.draw()
        self.set_length(len(self._lines))

    def set_length(self, lines: int) -> None:
        """Ends every redraw. Rendering is the dearest part of a frame, so only the lines that changed are rendered."""
        if self.virtual_size.height != lines:
            self.virtual_size = Size(0, lines)
            if self.snug:
                self.styles.height = lines + self.styles.gutter.height
        self.refresh_changed()

    def refresh_changed(self) -> None:
        before, width = self._in_view, self.size.width
        self._look()
        rows = [y for y, (old, new) in enumerate(zip_longest(before, self._in_view)) if old != new]
        if rows:
            self.refresh(*(Region(0, y, width, 1) for y in rows))

    def entitle(self, title: str | None = None, subtitle: str | None = None) -> None:
        """As plain text. Textual renders the whole panel again whenever a title is set."""
        for name, text in (("border_title", title), ("border_subtitle", subtitle)):
            if text is not None and self._titles.get(name) != text:
                self._titles[name] = text
                setattr(self, name, Content(one_line(text)))

    def move(self, rows: int) -> None:
        self.scroll_relative(y=rows, animate=False, immediate=True)

    def on_resize(self) -> None:
        self.redraw()

    def line_at(self, y: int) -> Strip:
        index = y + self.scroll_offset.y
        return self._lines[index] if index < len(self._lines) else EMPTY

    def render_lines(self, crop: Region) -> list[Strip]:
        self._base, self._width_now = self.rich_style, self.text_width
        if self._in_view_for != (self.scroll_offset, self.size, self.has_focus):
            self._look()
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        return _finished(self._in_view[y] if y < len(self._in_view) else EMPTY, self._width_now, self._base)

    def _look(self) -> None:
        self._in_view_for = self.scroll_offset, self.size, self.has_focus
        self._in_view = [self.line_at(y) for y in range(self.size.height)]


class Bar(Widget):
    """As high as its lines, which may be none."""

    def __init__(self, shaded: bool = False) -> None:
        super().__init__(classes="-shaded" if shaded else None)
        self._lines: list[Strip] = []

    def set_lines(self, lines: list[Strip]) -> None:
        self.display = bool(lines)
        if lines != self._lines:
            if len(lines) != len(self._lines):
                self.styles.height = len(lines)
            self._lines = lines
            self.refresh()

    def render_line(self, y: int) -> Strip:
        return _finished(self._lines[y] if y < len(self._lines) else EMPTY, self.size.width, self.rich_style)


def _finished(strip: Strip, width: int, base: Style) -> Strip:
    return Strip([Segment(text, base + style) for text, style, _ in fit(strip, width)], width)
