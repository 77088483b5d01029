"""The picker: bundled examples, programs here, and saved runs."""

from pathlib import Path

from textual.app import ComposeResult

from ppdl_tui.runs.launch import launch_of
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.screens.base import BaseScreen
from ppdl_tui.screens.dialogs import FormDialog, Menu
from ppdl_tui.widgets.choices import ChoicesPanel
from ppdl_tui.widgets.drawing import BOLD, line


class PickerScreen(BaseScreen):
    scope = "picker"

    def panels(self) -> ComposeResult:
        self._choices = ChoicesPanel()
        yield self._choices

    def on_screen_resume(self) -> None:
        self._choices.look()

    def draw(self) -> None:
        palette = self.palette
        self._choices.redraw()
        about = ("  Run a program as many particles, and watch the distribution form.", palette.muted)
        self.status.set_lines([line(("ppdl-tui", palette.text + BOLD), about)])

    def allows(self, name: str) -> bool:
        chosen = self._choices.chosen
        return bool(chosen and chosen.suffix == ".jsonl") if name == "delete" else super().allows(name)

    def do_open(self) -> None:
        if path := self._choices.chosen:
            is_log = path.suffix == ".jsonl"
            self.host.show(OpenRuns.saved(path) if is_log else OpenRuns.running(launch_of(path), offers_last=True))

    def do_search(self) -> None:
        def accept(typed: dict[str, str]) -> None:
            self._choices.wanted, self._choices.cursor = typed["words"].strip(), 0

        self.app.push_screen(FormDialog("filter", {"words": self._choices.wanted}, accept))

    def do_delete(self) -> None:
        if log := self._choices.chosen:
            choices = {"Keep it": lambda: None, "Delete it": lambda: self._delete(log)}
            self.app.push_screen(Menu("delete this run?", choices, f"{log.name}\nIts replies cannot be reused then."))

    def _delete(self, log: Path) -> None:
        try:
            log.unlink(missing_ok=True)
        except OSError as error:
            self.say(f"Cannot delete {log}: {error.strerror}.", bad=True)
        self._choices.look()
