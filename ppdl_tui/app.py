"""The workbench: wires the open runs, the user's preferences and the screens together."""

import gc
import sys
import time
import traceback
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Console
from rich.text import Text
from textual.app import App, SystemCommand
from textual.screen import Screen

from ppdl.basics.secrets import Secrets
from ppdl.report import Report
from ppdl.settings import Settings
from ppdl_tui.preferences.current import Preferences
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.runs.pane import LivePane, Pane
from ppdl_tui.screens.base import BaseScreen
from ppdl_tui.screens.live import LiveScreen
from ppdl_tui.system.interrupts import Interrupts
from ppdl_tui.system.processes import collect_a_little_garbage

_TICK_SECONDS = 1 / 15
_TYPING_SECONDS = 0.25
_SECONDS_AFTER_HANGUP = 5


class Closed(NamedTuple):
    """A run, as the workbench left it."""

    settings: Settings
    report: Report | None
    log: Path | None
    letters: list[int]
    """Those under which it showed the report's answers."""


class _Withholding(Console):
    def print(self, *objects: Any, **options: Any) -> None:
        super().print("ppdl-tui crashed. This version of Textual might show keys in its report, so that is withheld.")


class Workbench(App[None]):
    """The screens' `Host`. With neither runs nor a first screen, it opens on the picker."""

    TITLE = "ppdl-tui"
    CSS_PATH = "app.tcss"
    ALLOW_SELECT = False

    def __init__(self, runs: OpenRuns | None = None, theme: str | None = None, first: BaseScreen | None = None) -> None:
        super().__init__()
        self.preferences = Preferences(theme)
        self.runs = runs or OpenRuns()
        self._first = first
        self._key_at = self._ticked_at = 0.0
        self._wear_theme()
        if not hasattr(App, "_fatal_error"):  # whatever takes its place would show variables
            self.error_console = _Withholding(stderr=True)

    def get_default_screen(self) -> BaseScreen:
        if self._first or self.runs.panes:
            return self._first or self._screen_for_runs()
        from ppdl_tui.screens.picker import PickerScreen

        return PickerScreen()

    def on_mount(self) -> None:
        self.set_interval(_TICK_SECONDS, self._tick_unless_typing)

    def on_unmount(self) -> None:
        self.preferences.close()
        self.runs.reloader.close()

    def show(self, runs: OpenRuns) -> None:
        self.runs = runs
        self.push_screen(self._screen_for_runs(), lambda _: self._close_runs())

    def compare(self, pane: Pane) -> None:
        from ppdl_tui.screens.compare import CompareScreen

        self.runs.compare()
        self.push_screen(CompareScreen(pane, is_home=True))

    def show_beside(self, pane: Pane) -> None:
        from ppdl_tui.screens.compare import CompareScreen

        if not any(isinstance(screen, CompareScreen) for screen in self.screen_stack):
            self.push_screen(CompareScreen(pane, is_home=True))
        while not isinstance(self.screen, CompareScreen):
            self.pop_screen()

    def _screen_for_runs(self) -> BaseScreen:
        if len(self.runs.panes) == 1:
            return LiveScreen(self.runs.panes[0])
        from ppdl_tui.screens.compare import CompareScreen

        return CompareScreen(self.runs.panes[0])

    def _close_runs(self) -> None:
        self.runs.close()
        self.runs = OpenRuns()

    def get_system_commands(self, screen: Screen[object]) -> Iterable[SystemCommand]:
        if isinstance(screen, BaseScreen):
            for action in screen.offered():
                yield SystemCommand(action.help, "  ".join(action.shown), partial(screen.perform, action.name))

    def next_theme(self) -> None:
        self.preferences.next_theme()
        self._wear_theme()

    def _wear_theme(self) -> None:
        theme, edited = self.preferences.palette.theme, self.theme == self.preferences.palette.theme.name
        self.register_theme(theme)
        self.theme = theme.name
        if edited:
            self.mutate_reactive(App.theme)

    def _fatal_error(self) -> None:
        """Textual's own traceback shows every local variable, and the settings may hold a key."""
        self.panic(Text(Secrets().hide(traceback.format_exc())))

    def note_key(self) -> None:
        """While keys come, the run is drawn just after each has been answered, so that the next need not wait."""
        self._key_at = time.monotonic()
        if self._key_at > self._ticked_at + _TICK_SECONDS:
            self._ticked_at = self._key_at
            self.call_after_refresh(self._tick)

    def _tick_unless_typing(self) -> None:
        if time.monotonic() > self._key_at + _TYPING_SECONDS:
            self._tick()

    def _tick(self) -> None:
        changed = self.runs.advance()
        if self.preferences.advance():
            changed = True
            self._wear_theme()
        # A dialog lets the screen under it show through.
        shown = next((screen for screen in reversed(self.screen_stack) if isinstance(screen, BaseScreen)), None)
        if shown:
            shown.tick(changed)
        collect_a_little_garbage()


def work_at(
    runs: OpenRuns, theme: str | None = None, first: BaseScreen | None = None, interrupts: Interrupts | None = None
) -> list[Closed]:
    """Show some runs, or the picker, until the user quits. Raises PdlError for an unknown theme."""
    # The threads that read the workers' events must not keep the screen waiting for long.
    sys.setswitchinterval(0.001)
    gc.freeze()  # what has been imported need not be searched for garbage
    try:
        app = Workbench(runs, theme, first)
        interrupts = interrupts or Interrupts()
        app.call_later(interrupts.call, app.exit)
        try:
            with interrupts.ended_after_hangup(_SECONDS_AFTER_HANGUP):
                app.run()
        finally:
            runs = app.runs
    finally:
        runs.close()
    return [_closed(pane) for pane in runs.panes]


def _closed(pane: Pane) -> Closed:
    log = pane.run.log if isinstance(pane, LivePane) else None
    return Closed(pane.state.settings, pane.state.report, log, pane.state.answer_letters)
