"""The requests that a server has had, the newest first."""

import time

from textual.strip import Strip

from ppdl_tui.reports import formats
from ppdl_tui.serving.records import CLIENT_LEFT, Record
from ppdl_tui.widgets.drawing import line
from ppdl_tui.widgets.listing import ListPanel
from ppdl_tui.widgets.tables import Heading, table_row

_WIDE = 110


class RequestsPanel(ListPanel):
    gap = 1
    records: tuple[Record, ...] = ()

    @property
    def chosen(self) -> Record | None:
        return self.records[min(self.cursor, len(self.records) - 1)] if self.records else None

    def show_records(self, newest_first: tuple[Record, ...]) -> None:
        """At the top the cursor follows the newest. Anywhere else it stays with its request."""
        chosen, self.records = self.chosen, newest_first
        if chosen and self.cursor:
            place = next((at for at, each in enumerate(newest_first) if each is chosen), len(newest_first) - 1)
            self.redraw()
            self.move(place - self.cursor)
        self.redraw()

    def prepare(self) -> int:
        self.entitle("requests" if self.records else "requests: none has come yet")
        return len(self.records)

    def columns(self, width: int) -> list[Heading]:
        is_wide = width >= _WIDE
        longest = max([5, *(len(each.model) for each in self.records)])
        return [
            Heading("#", len(str(self.records[0].number)) if self.records else 1, True),
            *[Heading("came", 8)] * is_wide,
            Heading("model", min(longest, 16 if is_wide else 8)),
            Heading("question", width // (4 if is_wide else 5)),
            Heading("answer"),
            Heading("share", 6, True),
            Heading("settled", 7, True),
            Heading("time", 6, True),
            Heading("cost", 8, True),
        ]

    def row(self, index: int, width: int) -> Strip:
        each, palette = self.records[index], self.palette
        seconds, usage = each.seconds if each.status else time.time() - each.came_at, each.usage
        is_sure = each.settled is not None and each.settled >= 0.95
        cells = [
            line((str(each.number), palette.muted)),
            *[line((time.strftime("%H:%M:%S", time.localtime(each.came_at)), palette.muted))] * (width >= _WIDE),
            line((formats.one_line(each.model), palette.text)),
            line((each.question, palette.muted)),
            self._outcome_of(each),
            line((formats.probability(each.leader) if each.leader else "", palette.text)),
            line((formats.settled(each.settled), palette.good if is_sure else palette.warning)),
            line((f"{seconds:.1f} s" if seconds < 100 else formats.clock(seconds), palette.muted)),
            line((_cost_of(usage.cost, usage.tokens), palette.muted)),
        ]
        return table_row(self.columns(width), cells, width, self.gap)

    def _outcome_of(self, record: Record) -> Strip:
        palette, text = self.palette, formats.one_line(record.outcome)
        if record.status is None:
            return line(("● running", palette.accent) if record.is_running else ("· waiting", palette.muted))
        if record.status == 200:
            return line((text, palette.text))
        return line(
            (f"■ {text}", palette.muted)
            if record.status == CLIENT_LEFT
            else (f"✗ {record.status} {text}", palette.error)
        )


def _cost_of(dollars: float | None, tokens: int) -> str:
    if dollars:
        return formats.dollars(dollars)
    return f"{formats.amount(tokens)} tk" if tokens else ""
