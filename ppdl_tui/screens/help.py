"""The keys, from the table of actions."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from ppdl_tui.preferences.actions import ACTIONS, Action
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.screens.dialogs import Dialog
from ppdl_tui.widgets.drawing import BOLD


class HelpScreen(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark,enter", "dismiss"),
        Binding("q", "app.quit"),
        Binding("up,k", "scroll(-1)"),
        Binding("down,j", "scroll(1)"),
        Binding("pageup", "scroll(-15)"),
        Binding("pagedown,space", "scroll(15)"),
    ]
    hint = "↑ ↓ scroll · esc closes"

    def __init__(self, palette: Palette, actions: Sequence[Action] = ACTIONS, preface: str = "") -> None:
        super().__init__("help", preface)
        self._palette, self._actions = palette, actions

    def body(self) -> ComposeResult:
        key = self._palette.accent + BOLD
        rows = (Text.assemble((f"{' '.join(action.shown):<8} ", key), action.help) for action in self._actions)
        yield Static(Text("\n").join(rows))

    def action_scroll(self, lines: int) -> None:
        self.query_one(VerticalScroll).scroll_relative(y=lines, animate=False)

    def on_click(self) -> None:
        self.dismiss()
