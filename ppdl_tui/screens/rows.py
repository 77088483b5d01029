"""What the screens of an evaluation and of a batch share: they follow a folder that another process may fill."""

import time

from textual.strip import Strip

from ppdl.errors import PdlError
from ppdl.evaluation.folder import Folder, Manifest
from ppdl.evaluation.tally import Tally
from ppdl_tui.reports import formats
from ppdl_tui.reports.forecast import Forecast
from ppdl_tui.reports.row_results import RowResults
from ppdl_tui.reports.summaries import stand_in_label
from ppdl_tui.runs.evaluation import Background
from ppdl_tui.screens.base import BaseScreen
from ppdl_tui.screens.dialogs import Menu
from ppdl_tui.widgets.bars import notice_lines
from ppdl_tui.widgets.drawing import BOLD, line, thin_bar

_READ_SECONDS = 0.5


class RowsScreen(BaseScreen):
    results: RowResults

    def __init__(self, folder: Folder, manifest: Manifest, background: Background | None = None) -> None:
        super().__init__()
        self._background = background
        self._was_running = bool(background and background.running)
        self._is_restarting = False
        self._read(folder, manifest)

    def take(self, manifest: Manifest, tally: Tally) -> None:
        """Sets `results`, now that there are new ones."""
        raise NotImplementedError

    def draw_panels(self) -> None:
        raise NotImplementedError

    def note_restart(self) -> None:
        """A new version of the program has begun."""

    def note_end(self) -> None:
        """The process that ran the rows has ended."""

    def _read(self, folder: Folder, manifest: Manifest) -> None:
        tally = Tally(folder, manifest.scope)
        tally.advance()
        self.take(manifest, tally)
        self._forecast, self._read_at = Forecast(tally), time.monotonic()
        if self._background:
            self._background.watch(manifest)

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
            self.note_restart()
        if has_news := self.results.tally.advance():
            self.take(self.results.manifest, self.results.tally)
        if was_running and not self._was_running:
            self.note_end()
            if background:
                background.watch(self.results.manifest)  # now it is known what the rows read
            if self.allows("pay") and self.is_current:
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
        self.draw_panels()
        palette, manifest, tally = self.palette, self.results.manifest, self.results.tally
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

    def do_stop(self) -> None:
        if self._background:
            self._background.stop()
