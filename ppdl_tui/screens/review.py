"""A batch's results as a queue to review, the least sure first."""

from functools import partial
from pathlib import Path
from typing import Any

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal

from ppdl.basics.notes import result_text
from ppdl.errors import PdlError, shorten
from ppdl.evaluation.batches.decisions import Decision
from ppdl.evaluation.batches.output import export_reviewed
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.folder import Manifest
from ppdl.evaluation.tally import Tally
from ppdl_tui.preferences.actions import Action
from ppdl_tui.reports import formats
from ppdl_tui.reports.batch_results import BatchResults
from ppdl_tui.runs.evaluation import Background
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.screens.dialogs import Menu
from ppdl_tui.screens.editing import edit_value
from ppdl_tui.screens.forms import file_form, free_name
from ppdl_tui.screens.rows import RowsScreen
from ppdl_tui.system.chores import Chore
from ppdl_tui.widgets.review import QueuePanel, RivalsPanel, RowPanel

_NARROWEST_SIDE_BY_SIDE = 100


class ReviewScreen(RowsScreen):
    scope = "review"
    AUTO_FOCUS = "QueuePanel"
    results: BatchResults

    def __init__(self, results: BatchResults, background: Background | None = None) -> None:
        self._output, self._typed = results.output, ""
        self._decided: list[int] = []
        self._writing = Chore(lambda: self.results.write())
        super().__init__(results.tally.folder, results.manifest, background)

    def close(self) -> None:
        """Waits until the file has every decision. Raises PdlError if it cannot be written."""
        self._writing.finish()

    def take(self, manifest: Manifest, tally: Tally) -> None:
        self.results = BatchResults(manifest, tally, self._output)

    def panels(self) -> ComposeResult:
        self._queue, self._row, self._rivals = QueuePanel(), RowPanel(), RivalsPanel()
        self._details = Horizontal(self._row, self._rivals)
        yield from (self._queue, self._details)

    def note_end(self) -> None:
        if self.results.tally.complete:
            self._writing.ask()
        if not self._typed and not self._decided:  # the review has not begun, so it begins with the least sure
            self._queue.forget_place()

    def draw_panels(self) -> None:
        self._details.set_class(self.app.size.width < _NARROWEST_SIDE_BY_SIDE, "-stacked")
        self._queue.results = self.results
        self._queue.redraw()
        for panel in (self._row, self._rivals):
            panel.show_row(self.results, self._queue.index)

    def all_advice(self) -> list[str]:
        failure = self._writing.failure
        return [*([failure.problem.headline] if failure else []), *super().all_advice()]

    def allows(self, name: str) -> bool:
        if name in ("accept", "pick", "correct", "undo", "open"):
            return self._queue.index is not None
        return super().allows(name)

    def on_key(self, event: events.Key) -> None:
        self._typed = event.character or event.key

    def do_accept(self) -> None:
        self._take_answer(0)

    def do_pick(self) -> None:
        """Its first key stands for the first answer, and so on. Any other way here leads to a menu."""
        keys = next(action for action in self.offered() if action.name == "pick").keys.split()
        typed, self._typed = self._typed, ""
        if typed in keys[:-1]:
            self._take_answer(keys.index(typed))
            return
        texts = (shorten(formats.one_line(result_text(answer.value)), 60) for answer in self._cell.answers)
        choices = {f"{rank + 1}  {text}": partial(self._take_answer, rank) for rank, text in enumerate(texts)}
        if not choices:
            raise self._no_such_answer(0)
        self.app.push_screen(Menu("which answer is right?", choices))

    def do_correct(self) -> None:
        cell = self._cell
        if decision := self.results.batch.decision(cell.row):
            value = decision.result
        else:
            value = cell.answers[0].value if cell.answers else self._empty_result()
        edit_value(self.app, f"the result of row {cell.row + 1}", value, partial(self._decide, cell))

    def do_undo(self) -> None:
        """That of the row at hand or, if it has none, the last that was made here."""
        batch, index = self.results.batch, self._cell.row
        decided = [row for row in [*self._decided, index] if batch.decision(row)]
        if not decided:
            raise PdlError("This row has not been reviewed.")
        batch.decisions.decide(decided[-1], None)
        self._queue.go_to(decided[-1])
        self._writing.ask()

    def do_open(self) -> None:
        cell = self._cell
        self.host.show(OpenRuns.saved(self.results.tally.folder.log(cell.run, cell.row, cell.row_digest, cell.setting)))

    def do_export(self) -> None:
        if not self.results.batch.reviewed:
            raise PdlError("No row has been reviewed yet, so there is nothing to export.")

        def export(file: Path) -> None:
            self.say(export_reviewed(self.results.batch, file))

        name = free_name(f"{self._output.stem}-reviewed", ".jsonl")
        self.app.push_screen(file_form("save the reviewed rows as a data set", name, export))

    def footer_label(self, action: Action) -> str:
        return "particles" if action.name == "open" else action.label

    @property
    def _cell(self) -> Cell:
        index = self._queue.index
        if index is None or (cell := self.results.batch.cell(index)) is None:
            raise PdlError("This row is being run again.")
        return cell

    def _empty_result(self) -> Any:
        """For a row that failed: one of the same shape as another row's."""
        batch = self.results.batch
        answered = (cell for index in self.results.tally.done if (cell := batch.cell(index)) and cell.answers)
        like = next(answered, None)
        return dict.fromkeys(like.fields) if like and like.fields else ""

    def _take_answer(self, rank: int) -> None:
        cell = self._cell
        if rank >= len(cell.answers):
            raise self._no_such_answer(rank)
        self._decide(cell, cell.answers[rank].value)

    def _no_such_answer(self, rank: int) -> PdlError:
        return PdlError(f"This row has no answer{f' {rank + 1}' if rank else ''}: {self.key_of('correct')} types one.")

    def _decide(self, cell: Cell, result: Any) -> None:
        try:
            self.results.batch.decisions.decide(cell.row, Decision(cell.row_digest, result))
        except PdlError as error:  # a dialog may have called this
            self.say(error.problem.headline, bad=True)
            return
        self._decided.append(cell.row)
        self._writing.ask()
        self._queue.go_on()
        self.repaint()
