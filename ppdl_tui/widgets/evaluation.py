"""The parts of an evaluation's screen: its tables and plots, and its rows."""

from collections.abc import Callable

from textual.strip import Strip

from ppdl.evaluation.tally import Column, Tally
from ppdl_tui.reports import formats
from ppdl_tui.reports.evaluation_results import Results
from ppdl_tui.reports.plots import in_characters
from ppdl_tui.reports.row_results import Table
from ppdl_tui.widgets.drawing import BOLD, EMPTY, indented, line, wrapped
from ppdl_tui.widgets.listing import ListPanel
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.tables import Heading, table_head, table_row

_TURNED = "that turned right or wrong"
_UNREAD = "whose answer could not be read"
_FILTERS: dict[str, Callable[[Tally, int], bool]] = {
    _TURNED: Tally.has_turned,
    "where the settings disagree": Tally.disagrees,
    "that failed": Tally.has_failed,
    _UNREAD: Tally.has_unread,
    "in all": lambda tally, trial: True,
}


class FiguresPanel(Panel):
    results: Results | None = None
    page = 0
    """0 for the tables, and then each plot."""

    def draw(self) -> list[Strip]:
        palette, results = self.palette, self.results
        if not results or not results.table:
            return [line((" No row has finished yet.", palette.muted))]
        plots = results.plots
        self.page %= len(plots) + 1
        self.entitle(subtitle=f"◂ {self.page + 1} of {len(plots) + 1} ▸")
        if self.page:
            plot = plots[self.page - 1]
            self.entitle(plot.name.replace("-", " "))
            drawn = in_characters(plot, self.text_width - 1, max(self.size.height - 7, 4))
            return [
                line(*((text, palette.muted if n is None else palette.lineage(n)) for text, n in row)) for row in drawn
            ]
        first, *others = results.tables()
        self.entitle(first.title if results.tally.complete else f"{first.title} · partial")
        lines = self._table(first)
        for table in others:
            lines += [EMPTY, line((table.title, palette.accent + BOLD)), *self._table(table)]
        return indented(lines, palette.text)

    def _table(self, table: Table) -> list[Strip]:
        palette, width = self.palette, self.text_width - 1
        sizes = [max(len(row[index]) for row in (table.head, *table.rows)) for index in range(len(table.head))]
        sizes[0] = max(min(sizes[0], width - sum(size + 2 for size in sizes[1:])), 6)
        columns = [Heading(title, sizes[index], right=index > 0) for index, title in enumerate(table.head)]
        rows = [table_row(columns, [line((cell, palette.text)) for cell in row], width) for row in table.rows]
        notes = [row for note in table.notes for row in wrapped(note, palette.muted, width)]
        return [table_head(columns, palette.muted, width), *rows, *notes]


class TrialsPanel(ListPanel):
    results: Results | None = None
    gap = 1
    filter = 0
    _trials: tuple[int, ...] = ()

    @property
    def trial(self) -> int | None:
        return self._trials[self.cursor] if self.cursor < len(self._trials) else None

    def prepare(self) -> int:
        if not self.results:
            return 0
        tally, chosen = self.results.tally, self.trial
        is_offered = {_TURNED: tally.before, _UNREAD: tally.unread_examples}
        filters = [(name, keeps) for name, keeps in _FILTERS.items() if is_offered.get(name, True)]
        name, keeps = filters[self.filter % len(filters)]
        self._trials = tuple(trial for trial in sorted(tally.done) if keeps(tally, trial))
        if chosen in self._trials and self.cursor:
            self.cursor = self._trials.index(chosen)
        self.entitle(f"{formats.counted(len(self._trials), 'row')} {name}")
        return len(self._trials)

    def columns(self, width: int) -> list[Heading]:
        if not self.results or not self._trials:
            return []
        scope = self.results.tally.scope
        names = [f"{setting.algorithm}×{setting.particles}{'↓' * bool(setting.settle)}" for setting in scope.listed]
        place = Heading("row.run", 7) if scope.runs > 1 else Heading("row", 5)
        return [place, *(Heading(name, len(name)) for name in names), Heading("question")]

    def row(self, index: int, width: int) -> Strip:
        assert self.results
        tally, trial, palette = self.results.tally, self._trials[index], self.palette
        if (cell := tally.cell_if_there(trial, tally.scope.listed[0])) is None:
            return EMPTY
        marks = [self._mark(tally.columns[setting], trial) for setting in tally.scope.listed]
        place = f"{cell.row + 1}.{cell.run + 1}" if tally.scope.runs > 1 else str(cell.row + 1)
        words = line((formats.one_line(cell.error if cell.failed else cell.question), palette.text))
        return table_row(self.columns(width), [line((place, palette.text)), *marks, words], width, self.gap)

    def _mark(self, column: Column, trial: int) -> Strip:
        if column.right[trial]:
            return line(("✓", self.palette.good))
        if column.unread[trial]:
            return line(("?", self.palette.warning))
        return line(("!" if column.failed[trial] else "✗", self.palette.error))
