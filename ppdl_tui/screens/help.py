"""The keys, from the table of actions."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from ppdl_tui.keys import ACTIONS
from ppdl_tui.themes import Palette
from ppdl_tui.widgets.drawing import BOLD


class HelpScreen(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,question_mark,enter", "dismiss"),
        Binding("q,ctrl+c", "app.quit", priority=True),
    ]

    def __init__(self, palette: Palette) -> None:
        super().__init__()
        self._palette = palette

    def compose(self) -> ComposeResult:
        key = self._palette.accent + BOLD
        with VerticalScroll() as box:
            box.border_title, box.border_subtitle = "keys", "esc closes"
            yield Static(Text("\n").join(Text.assemble((f"{a.shown:<8}", key), a.help) for a in ACTIONS))

    def on_click(self) -> None:
        self.dismiss()
