"""An evaluation as it goes on, and the way from its table to single runs."""

from functools import partial

from textual.app import ComposeResult

from ppdl.basics.notes import result_text
from ppdl.errors import PdlError, shorten
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.folder import Folder, Manifest
from ppdl.evaluation.tally import Tally
from ppdl_tui.preferences.actions import Action
from ppdl_tui.reports import formats
from ppdl_tui.reports.evaluation_files import write_files
from ppdl_tui.reports.evaluation_results import Results
from ppdl_tui.runs.open_runs import MOST_PANES, OpenRuns
from ppdl_tui.screens.dialogs import Menu
from ppdl_tui.screens.rows import RowsScreen
from ppdl_tui.widgets.evaluation import FiguresPanel, TrialsPanel


class EvaluationScreen(RowsScreen):
    scope = "evaluation"
    AUTO_FOCUS = "TrialsPanel"
    results: Results

    def take(self, manifest: Manifest, tally: Tally) -> None:
        self.results = Results(manifest, tally)

    def panels(self) -> ComposeResult:
        self._figures, self._trials = FiguresPanel(), TrialsPanel()
        yield from (self._figures, self._trials)

    def note_restart(self) -> None:
        self._trials.filter = 0

    def draw_panels(self) -> None:
        self._figures.set_class(bool(self._figures.page), "-plot")
        for panel in (self._figures, self._trials):
            panel.results = self.results
            panel.redraw()

    def footer_label(self, action: Action) -> str:
        return "plots" if action.name == "right" else action.label

    def move_sideways(self, step: int) -> None:
        self._figures.page += step

    def do_filter(self) -> None:
        self._trials.filter += 1

    def do_export(self) -> None:
        write_files(self.results)
        self.say(f"The tables, as Markdown, CSV and JSON, and the plots are in {self.results.tally.folder.path}.")

    def do_open(self) -> None:
        tally, trial = self.results.tally, self._trials.trial
        if trial is None:
            raise PdlError(f"There is no such row: {self.key_of('filter')} shows others.")
        cells = [tally.cell(trial, setting) for setting in tally.scope.listed]
        choices = {"Side by side": partial(self._show, cells)} if 1 < len(cells) <= MOST_PANES else {}
        for cell in (cell for cell in cells if tally.before and tally.has_turned(trial, cell.setting)):
            assert tally.before
            both = [tally.before.folder, tally.folder]
            choices[f"{self.results.name_of(cell.setting)}: before and now"] = partial(self._show, [cell], both)
        for cell in cells:
            answer = cell.error or cell.status if cell.best is None else result_text(cell.values[cell.best])
            mark = "✓" if cell.is_right(cell.best) else "✗"
            if cell.is_leader_unread:
                mark, answer = "?", f"not read: {answer}"
            elif cell.what_was_read not in ("", answer):
                answer = f"read as {cell.what_was_read}"
            name = f"{mark} {self.results.name_of(cell.setting)}"
            choices[f"{name}: {shorten(formats.one_line(answer), 40)}"] = partial(self._show, [cell])
        about = "\n".join(filter(None, [cells[0].question, cells[0].expected and f"Expected: {cells[0].expected}"]))
        self.app.push_screen(Menu(f"open row {cells[0].row + 1}", choices, about))

    def _show(self, cells: list[Cell], versions: list[Folder] | None = None) -> None:
        folders = versions or [self.results.tally.folder]
        try:
            runs = OpenRuns.saved(*(f.log(c.run, c.row, c.row_digest, c.setting) for f in folders for c in cells))
        except PdlError as error:
            self.say(error.problem.headline, bad=True)
        else:
            self.host.show(runs)
