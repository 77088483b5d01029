"""An evaluation as it goes on, and the way from its table to single runs."""

import time
from functools import partial

from textual.app import ComposeResult
from textual.strip import Strip

from ppdl.basics.notes import result_text
from ppdl.errors import PdlError, shorten
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.folder import Folder, Manifest
from ppdl.evaluation.tally import Tally
from ppdl_tui.preferences.actions import Action
from ppdl_tui.reports import formats
from ppdl_tui.reports.evaluation_files import write_files
from ppdl_tui.reports.evaluation_results import Results
from ppdl_tui.reports.forecast import Forecast
from ppdl_tui.reports.summaries import stand_in_label
from ppdl_tui.runs.evaluation import Background
from ppdl_tui.runs.open_runs import MOST_PANES, OpenRuns
from ppdl_tui.screens.base import BaseScreen
from ppdl_tui.screens.dialogs import Menu
from ppdl_tui.widgets.bars import notice_lines
from ppdl_tui.widgets.drawing import BOLD, line, thin_bar
from ppdl_tui.widgets.evaluation import FiguresPanel, TrialsPanel

_READ_SECONDS = 0.5


class EvaluationScreen(BaseScreen):
    scope = "evaluation"
    AUTO_FOCUS = "TrialsPanel"

    def __init__(self, folder: Folder, manifest: Manifest, background: Background | None = None) -> None:
        super().__init__()
        self._background = background
        self._was_running = bool(background and background.running)
        self._is_restarting = False
        self._read(folder, manifest)

    def _read(self, folder: Folder, manifest: Manifest) -> None:
        tally = Tally(folder, manifest.scope)
        tally.advance()
        self.results, self._forecast = Results(manifest, tally), Forecast(tally)
        self._read_at = time.monotonic()
        if self._background:
            self._background.watch(manifest)

    def panels(self) -> ComposeResult:
        self._figures, self._trials = FiguresPanel(), TrialsPanel()
        yield from (self._figures, self._trials)

    def tick(self, changed: bool) -> None:
        if time.monotonic() > self._read_at + _READ_SECONDS:
            try:
                changed |= self._catch_up()
            except PdlError as error:
                self.say(error.problem.headline, bad=True)
            self._read_at = time.monotonic()
        super().tick(changed)

    def _catch_up(self) -> bool:
        background, folder = self._background, self.results.tally.folder
        if background and background.restarts_after_a_save():
            self._is_restarting = True
            self.say("Saved. Running it again on the recorded calls.")
        was_running, self._was_running = self._was_running, bool(background and background.running)
        if self._is_restarting:  # the old results are being moved
            if not (background and background.has_begun and (manifest := folder.manifest())):
                return True
            self._is_restarting, was_running = False, True
            self._read(folder, manifest)
            self._trials.filter = 0
        if has_news := self.results.tally.advance():
            self.results = Results(self.results.manifest, self.results.tally)
        if was_running and not self._was_running and self.allows("pay") and self.is_current:
            self.do_pay()
        return has_news or was_running or self._was_running

    def do_pay(self) -> None:
        background, tally = self._background, self.results.tally
        assert background

        def pay() -> None:
            background.pay_for_the_rest()
            self._was_running = True

        left, before = tally.trials - len(tally.done), tally.before
        question = f"{left} of {tally.trials} rows need new calls."
        if before and before.done:
            dearest = max((column.used for column in before.columns.values()), key=lambda usage: usage.tokens)
            share = left / len(before.done)
            cost = f", {formats.dollars(dearest.cost * share)}" if dearest.cost else ""
            tokens = formats.amount(round(dearest.tokens * share))
            question += f" Before, one setting took about {tokens} tokens{cost} for so many."
        self.app.push_screen(Menu("pay for new calls?", {"Not now": lambda: None, "Pay": pay}, question))

    def draw(self) -> None:
        if self._is_restarting and self._was_running:
            return
        palette, manifest, tally = self.palette, self.results.manifest, self.results.tally
        self._figures.set_class(bool(self._figures.page), "-plot")
        for panel in (self._figures, self._trials):
            panel.results = self.results
            panel.redraw()
        word = ("  ● running", palette.accent) if self._was_running else ("  ■ not finished", palette.warning)
        title = line(
            (f"{manifest.program} on {manifest.dataset}", palette.text + BOLD),
            (f"  version {self.results.version}" if self.results.version > 1 else "", palette.accent),
            (stand_in_label(tally), palette.warning),
            ("  ✓ finished", palette.good) if tally.complete else word,
        )
        bar = thin_bar(len(tally.done) / tally.trials, 12).replace(" ", "┄")
        progress = line((f"{bar} ", palette.accent), (self._forecast.words(self._was_running), palette.muted))
        self.status.set_lines([title, progress])

    def remarks(self) -> list[Strip]:
        problem = self._background.problem if self._background else None
        words = f"{problem.headline} {problem.hint}" if problem else " ".join(self.all_advice())
        return notice_lines(words, True, self.palette, self.line_width) if words else []

    def all_advice(self) -> list[str]:
        return [*self.results.manifest.warnings, *self.results.warnings]

    def allows(self, name: str) -> bool:
        if name == "pay":
            is_idle = self._background and self._background.plan.is_free and not self._background.problem
            return bool(is_idle and not self._was_running and not self.results.tally.complete)
        return self._was_running if name == "stop" else super().allows(name)

    def footer_label(self, action: Action) -> str:
        return "plots" if action.name == "right" else action.label

    def do_stop(self) -> None:
        if self._background:
            self._background.stop()

    def move_sideways(self, step: int) -> None:
        self._figures.page += step

    def do_filter(self) -> None:
        self._trials.filter += 1

    def do_export(self) -> None:
        try:
            write_files(self.results)
        except OSError as error:
            raise PdlError(f"Cannot write the tables: {error.strerror}.") from None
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
