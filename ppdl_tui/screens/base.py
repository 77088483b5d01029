"""What all full screens share: keys from the table of actions, a line for notices, and the footer."""

import time
from typing import Any, cast

from textual import events
from textual.app import ComposeResult
from textual.screen import Screen
from textual.strip import Strip

from ppdl.errors import PdlError
from ppdl_tui.preferences.actions import Action
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.screens.host import Host
from ppdl_tui.widgets.bars import footer_line, notice_lines
from ppdl_tui.widgets.panel import Bar, Panel

_NOTICE_SECONDS = 8


class BaseScreen(Screen[None], inherit_bindings=False):
    """The action `name` of the table is the method `do_name`. It may raise PdlError, which becomes a notice."""

    scope = ""
    """Its name in the table of actions."""

    def __init__(self) -> None:
        super().__init__()
        self.status = Bar(shaded=True)
        self._notices, self._footer = Bar(), Bar(shaded=True)
        self._notice = ""
        self._notice_is_bad = False
        self._notice_until = 0.0

    @property
    def host(self) -> Host:
        return cast(Host, self.app)

    @property
    def palette(self) -> Palette:
        return self.host.preferences.palette

    @property
    def line_width(self) -> int:
        return self.app.size.width - 2

    @property
    def panel(self) -> Panel:
        """The one that the keys move in."""
        if isinstance(self.focused, Panel) and self.focused.display:
            return self.focused
        return next(panel for panel in self.query(Panel) if panel.display)

    def panels(self) -> ComposeResult:
        raise NotImplementedError

    def draw(self) -> None:
        """Bring the status bar and the panels up to date."""
        raise NotImplementedError

    def move_sideways(self, step: int) -> None:
        raise NotImplementedError

    def remarks(self) -> list[Strip]:
        """The lines above the footer, while there is no notice."""
        return []

    def all_advice(self) -> list[str]:
        return []

    def allows(self, name: str) -> bool:
        return name != "back" or self is not self.app.screen_stack[0]

    def footer_label(self, action: Action) -> str:
        return action.label

    def compose(self) -> ComposeResult:
        yield self.status
        yield from self.panels()
        yield self._notices
        yield self._footer

    def on_mount(self) -> None:
        self._footer.auto_links = False
        if self is self.app.screen_stack[0] and (self.app.size.width < 60 or self.app.size.height < 16):
            self.say("It fits best in 80×24.")
        self.repaint()

    def on_resize(self) -> None:
        self.repaint()

    def on_screen_resume(self) -> None:
        self.repaint()

    def on_descendant_focus(self) -> None:
        self.repaint()

    def on_panel_moved(self) -> None:
        self.repaint()

    def on_panel_chosen(self) -> None:
        if action := self.host.preferences.keymap.pressed(self.scope, "enter"):
            self.perform(action.name)

    def tick(self, changed: bool) -> None:
        if self._notice and time.monotonic() > self._notice_until:
            self._notice, changed = "", True
        if changed:
            self.repaint()

    def repaint(self) -> None:
        if not self._footer.is_attached or not self.app.is_running:  # its panels are not there yet, or are going
            return
        self.draw()
        palette, width, problem = self.palette, self.line_width, self.host.preferences.problem
        if self._notice:
            self._notices.set_lines(notice_lines(self._notice, self._notice_is_bad, palette, width))
        elif problem:
            self._notices.set_lines(notice_lines(f"{problem.headline}. {problem.hint}", True, palette, width))
        else:
            self._notices.set_lines(self.remarks())
        labelled = [(action, self.footer_label(action)) for action in self.offered() if action.keys]
        self._footer.set_lines([footer_line(tuple(pair for pair in labelled if pair[1]), palette, width)])

    def say(self, notice: str, bad: bool = False) -> None:
        self._notice, self._notice_is_bad, self._notice_until = notice, bad, time.monotonic() + _NOTICE_SECONDS
        self.repaint()

    def key_of(self, name: str) -> str:
        return self.host.preferences.keymap.key_of(name)

    def offered(self) -> list[Action]:
        return [action for action in self.host.preferences.keymap.on(self.scope) if self.allows(action.name)]

    def on_key(self, event: events.Key) -> None:
        typed = event.character if event.is_printable else None
        if action := self.host.preferences.keymap.pressed(self.scope, event.key, typed):
            event.stop()
            event.prevent_default()
            self.perform(action.name)
            self.host.note_key()

    def action_perform(self, name: str) -> None:
        """For a click on the footer."""
        self.perform(name)

    def perform(self, name: str, *arguments: Any) -> None:
        if not self.allows(name):
            return
        self._notice = ""
        try:
            getattr(self, f"do_{name}")(*arguments)
        except PdlError as error:
            self.say(" ".join([error.problem.headline, error.problem.hint]), bad=True)
        self.repaint()

    def do_back(self) -> None:
        self.dismiss()

    def do_quit(self) -> None:
        self.app.exit()

    def do_help(self) -> None:
        from ppdl_tui.screens.dialogs import HelpScreen

        actions = self.host.preferences.keymap.on(self.scope)
        self.app.push_screen(HelpScreen(self.palette, actions, "\n".join(f"! {each}" for each in self.all_advice())))

    def do_commands(self) -> None:
        self.app.action_command_palette()

    def do_theme(self) -> None:
        self.host.next_theme()
        if not self.host.preferences.problem:
            self.say(f"Theme: {self.host.preferences.theme}")

    def do_next_pane(self) -> None:
        self.focus_next()

    def do_left(self) -> None:
        self.move_sideways(-1)

    def do_right(self) -> None:
        self.move_sideways(1)

    def do_up(self) -> None:
        self.panel.move(-1)

    def do_down(self) -> None:
        self.panel.move(1)

    def do_page_up(self) -> None:
        self.panel.move(-max(self.panel.size.height - 4, 1))

    def do_page_down(self) -> None:
        self.panel.move(max(self.panel.size.height - 4, 1))

    def do_to_start(self) -> None:
        self.panel.move(-self.panel.virtual_size.height)

    def do_to_end(self) -> None:
        self.panel.move(self.panel.virtual_size.height)
