"""Two to four settings side by side, above one table."""

import copy
from typing import Any

from textual.app import ComposeResult
from textual.containers import Horizontal

from ppdl.errors import PdlError
from ppdl_tui.reports.summaries import setting_names
from ppdl_tui.runs.open_runs import MOST_PANES
from ppdl_tui.runs.pane import LivePane, Pane
from ppdl_tui.screens.controls import ControlScreen
from ppdl_tui.screens.forms import settings_form
from ppdl_tui.screens.live import LiveScreen
from ppdl_tui.state.letters import Letters
from ppdl_tui.widgets.bars import comparison_line
from ppdl_tui.widgets.compared import AnswersTable, ComparedRun, ComparisonTable
from ppdl_tui.widgets.errors import ErrorPanel


class CompareScreen(ControlScreen):
    """Going back closes all runs but the one that it came from, so that no hidden pane is paid for at each save."""

    scope = "compare"

    def __init__(self, pane: Pane, is_home: bool = False) -> None:
        super().__init__(pane)
        self._home = pane if is_home else None
        self._letters = Letters()
        self._lettered_for: list[object] = []

    @property
    def panes(self) -> list[Pane]:
        return self.runs.panes

    def panels(self) -> ComposeResult:
        self._runs = [ComparedRun() for _ in range(MOST_PANES)]
        self._errors, self._table = ErrorPanel(), ComparisonTable()
        self._errors.can_focus = False
        self._answers = AnswersTable()
        yield from (Horizontal(*self._runs), self._errors, self._answers, self._table)

    def on_mount(self) -> None:
        self._select(self.panes.index(self.pane))

    def draw(self) -> None:
        panes = self.panes
        focused = (pane for pane, run in zip(panes, self._runs, strict=False) if self.focused is run.roster)
        self.pane = next(focused, self.pane if self.pane in panes else panes[0])
        # One answer has one letter in every pane.
        if not any(pane.state in self._lettered_for for pane in panes):
            self._letters = copy.deepcopy(self.pane.state.letters)  # as its own screen has them
        self._lettered_for = [pane.state for pane in panes]
        names = setting_names([pane.state.settings for pane in panes])
        for index, run in enumerate(self._runs):
            run.display = index < len(panes)
            if run.display:
                run.show(panes[index].state, names[index], self._letters)
        self._errors.broken = self.pane.broken
        report = self.pane.state.report
        self._errors.display = bool(self._errors.broken or (report and report.status == "failed"))
        self._errors.show(self.pane.state)
        for table in (self._answers, self._table):
            table.compare(list(zip(names, panes, strict=True)), self._letters)
        self.status.set_lines([comparison_line([pane.state for pane in panes], self.palette, self.line_width)])

    def allows(self, name: str) -> bool:
        return isinstance(self.pane, LivePane) if name == "remove_pane" else super().allows(name)

    def _select(self, index: int) -> None:
        index %= len(self.panes)
        self.pane, self._runs[index].display = self.panes[index], True
        self.set_focus(self._runs[index].roster)

    def move_sideways(self, step: int) -> None:
        self._select(self.panes.index(self.pane) + step)

    def do_open(self) -> None:
        self.app.push_screen(LiveScreen(self.pane))

    def do_add_pane(self) -> None:
        if len(self.panes) == MOST_PANES:
            raise PdlError(f"There is room for {MOST_PANES} panes: {self.key_of('remove_pane')} removes one.")

        def add(seed: int | None = None, **choices: Any) -> None:
            if seed is not None:
                raise PdlError(f"All panes have one seed: {self.key_of('settings')} changes it.")
            self.runs.add(self.live, **choices)
            self._select(-1)

        self.app.push_screen(settings_form("add a pane", self.live.state.settings, add))

    def do_remove_pane(self) -> None:
        if len(self.panes) <= 2:
            raise PdlError("A comparison needs two panes.")
        if self.pane is self._home:
            raise PdlError(f"This is the run that you came from: {self.key_of('settings')} changes it.")
        index = self.panes.index(self.pane)
        self.runs.remove(self.live)
        self._select(min(index, len(self.panes) - 1))

    def do_back(self) -> None:
        for pane in self.runs.live:
            if pane is not self._home:
                self.runs.remove(pane)
        super().do_back()
