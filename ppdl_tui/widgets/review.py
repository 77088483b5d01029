"""The parts of a review: the queue, the row at hand, and its rival answers."""

from collections.abc import Sequence
from typing import Any

from textual.strip import Strip

from ppdl.basics.notes import result_text
from ppdl.basics.values import as_text
from ppdl.errors import shorten
from ppdl.evaluation.batches.records import error_of, is_same, rank_of
from ppdl.report import Answer
from ppdl_tui.reports import formats
from ppdl_tui.reports.batch_results import BatchResults
from ppdl_tui.widgets.drawing import BOLD, EMPTY, hanging, indented, line, wrapped
from ppdl_tui.widgets.listing import ListPanel
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.tables import Heading, table_row

_LONGEST_SHOWN = 20_000
_WIDEST_NAME = 24


class QueuePanel(ListPanel):
    results: BatchResults | None = None
    _order: Sequence[int] = ()

    @property
    def index(self) -> int | None:
        """Of the row at hand."""
        return self._order[self.cursor] if self.cursor < len(self._order) else None

    def forget_place(self) -> None:
        self._order = ()

    def go_to(self, index: int) -> None:
        if index in self._order:
            self.move(self._order.index(index) - self.cursor)

    def go_on(self) -> None:
        """To the next row that has no decision."""
        later_first = [*self._order[self.cursor :], *self._order[: self.cursor]]
        if (index := self._first_waiting(later_first)) is not None:
            self.go_to(index)

    def prepare(self) -> int:
        if not self.results:
            return 0
        batch = self.results.batch
        if self.has_changed(self.results) or not self._order:
            # Rows that come in must not take the one at hand away from under a key.
            chosen, self._order = self.index, batch.least_sure_first()
            if chosen not in self._order:
                chosen = self._first_waiting(self._order)
            self.cursor = 0 if chosen is None else self._order.index(chosen)
            if self._order:
                self.call_after_refresh(self.move, 0)
        self.entitle("the least sure first", f"{len(batch.decisions.by_row)} of {len(self._order)} reviewed")
        return len(self._order)

    def columns(self, width: int) -> list[Heading]:
        if not self.results:
            return []
        measure, digits = self.results.measure, len(str(self.results.tally.scope.rows))
        figures = [Heading("row", max(digits, 3), right=True), Heading(measure, len(measure), right=True)]
        return [*figures, Heading("review", 8), Heading("result", max((width - 32) // 2, 6)), Heading("")]

    def row(self, index: int, width: int) -> Strip:
        assert self.results
        results, palette, row = self.results, self.palette, self._order[index]
        sureness = results.sureness_of(row)
        cells = [
            line((str(row + 1), palette.muted)),
            line((sureness, palette.error if sureness == "failed" else palette.text)),
            line((self._verdict_on(row), palette.good)),
            line((results.result_of(row)[:500], palette.text)),
            line((results.question_of(row)[:500], palette.muted)),
        ]
        return table_row(self.columns(width), cells, width)

    def _first_waiting(self, order: Sequence[int]) -> int | None:
        assert self.results
        return next((index for index in order if not self.results.batch.decision(index)), None)

    def _verdict_on(self, row: int) -> str:
        assert self.results
        decision, cell = self.results.batch.decision(row), self.results.batch.cell(row)
        if not decision or not cell:
            return ""
        return {0: "accepted", None: "edited"}.get(rank_of(decision.result, cell.answers), "picked")


class _AboutARow(Panel):
    results: BatchResults | None = None
    index: int | None = None

    def show_row(self, results: BatchResults, index: int | None) -> None:
        if index != self.index:
            self.scroll_to(y=0, animate=False, immediate=True)
        self.results, self.index = results, index
        self.redraw()

    def draw(self) -> list[Strip]:
        if not self.results or self.index is None:
            return [line((" No row has finished yet.", self.palette.muted))]
        return indented(self.lines_about(self.results, self.index, self.text_width - 2), self.palette.text)

    def lines_about(self, results: BatchResults, index: int, width: int) -> list[Strip]:
        raise NotImplementedError

    def _named(self, values: dict[str, Any], width: int) -> list[Strip]:
        names = {name: shorten(formats.one_line(name), _WIDEST_NAME) for name in values}
        room, lines = max(map(len, names.values()), default=0) + 2, []
        for name, value in values.items():
            rows = wrapped(shorten(as_text(value), _LONGEST_SHOWN).strip("\n"), self.palette.text, width - room)
            lines += hanging(names[name].ljust(room), self.palette.muted, rows)
        return lines


class RowPanel(_AboutARow):
    def lines_about(self, results: BatchResults, index: int, width: int) -> list[Strip]:
        self.entitle(f"row {index + 1}")
        return self._named(results.row_to_show(index), width)


class RivalsPanel(_AboutARow):
    def lines_about(self, results: BatchResults, index: int, width: int) -> list[Strip]:
        cell, decision, palette = results.batch.cell(index), results.batch.decision(index), self.palette
        answers = formats.doubted(cell.answers) if cell else []
        title = "answers, and where they differ from the first" if _fields_shared_by(answers) else "answers"
        self.entitle(title, f"{formats.settled(cell.settled)} settled" if cell and cell.settled is not None else "")
        lines = wrapped(error, palette.error, width) if (error := error_of(cell)) else []
        shared = _fields_shared_by(answers)
        chosen = rank_of(decision.result, tuple(answers)) if decision else None
        if decision and chosen is None:
            lines += hanging("✓ yours  ", palette.good + BOLD, self._value(decision.result, shared, width - 9))
        for rank, answer in enumerate(answers):
            lead = f"{'✓' if rank == chosen else ' '} {rank + 1}  {formats.probability(answer):>6}  "
            known = answers[0].value if rank and isinstance(answers[0].value, dict) else shared
            rows = self._value(answer.value, known, width - len(lead))
            if answer.read:
                rows = [*wrapped(answer.read, palette.text + BOLD, width - len(lead)), *rows[-3:]]
            lines += hanging(lead, palette.good + BOLD if rank == chosen else palette.accent, rows)
        if shared:
            lines += [EMPTY, line(("The answers agree on:", palette.muted)), *self._named(shared, width)]
        return lines

    def _value(self, value: Any, known: dict[str, Any], width: int) -> list[Strip]:
        """Of a mapping, only the fields in which it differs from those that are known."""
        if not isinstance(value, dict):
            text = shorten(result_text(value), _LONGEST_SHOWN).strip("\n")
            return wrapped(text or '""', self.palette.text, width)
        own = {name: each for name, each in value.items() if name not in known or not is_same(each, known[name])}
        lacking = ", ".join(name for name in known if name not in value)
        rows = self._named(own, width) + (wrapped(f"without {lacking}", self.palette.muted, width) if lacking else [])
        return rows or [line(("has no other field", self.palette.muted))]


def _fields_shared_by(answers: Sequence[Answer]) -> dict[str, Any]:
    records = [answer.value for answer in answers if isinstance(answer.value, dict)]
    if len(records) < 2:
        return {}
    first, *others = records
    return {name: value for name, value in first.items() if all(name in r and is_same(r[name], value) for r in others)}
