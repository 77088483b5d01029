"""A row of bars for each particle, and beside them what each line of the program cost."""

from collections import defaultdict
from itertools import groupby
from pathlib import Path

from rich.style import Style
from textual.strip import Strip

from ppdl_tui.reports import formats
from ppdl_tui.state import costs
from ppdl_tui.state.timing import Span
from ppdl_tui.widgets.drawing import BOLD, EMPTY, indented, line, spread, wrapped
from ppdl_tui.widgets.listing import ListPanel
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.tables import Heading, table_head, table_row

# Later ones are drawn over earlier ones.
_STROKES = {"wait": "·", "check": "▒", "judge": "═", "call": "━", "tool": "▚", "retry": "×"}
_CRITICAL = "█"


class TimelinePanel(ListPanel):
    now = 0.0

    def prepare(self) -> int:
        if self.has_changed(self.state, bool(self.state.report), round(self.now * 2)):
            spans = self.state.timing.all_spans
            self._path = costs.critical_path(spans, self.now)
            self._spans = defaultdict(list)
            for span in spans:
                self._spans[span.track.position].append(span)
            kinds = [kind for kind in _STROKES if kind != "tool" or any(span.kind == "tool" for span in spans)]
            self._legend = " ".join([*(f"{_STROKES[kind]} {kind}" for kind in kinds), f"{_CRITICAL} critical"])
        self.entitle("timeline", self._legend)
        return len(self.state.tracks)

    @property
    def _margin(self) -> int:
        return len(str(len(self.state.tracks) - 1)) + 2

    def header(self, width: int) -> list[Strip]:
        muted = self.palette.muted
        return [spread(line((" " * self._margin + "0", muted)), line((f"{self.now:.1f} s", muted)), width)]

    def row(self, index: int, width: int) -> Strip:
        room = max(width - self._margin, 1)
        cells, scale = [(" ", Style())] * room, room / max(self.now, 0.001)
        for span in sorted(self._spans[index], key=self._layer):
            first = min(int(span.start * scale), room - 1)
            after = min(max(round(span.until(self.now) * scale), first + 1), room)
            cells[first:after] = [self._stroke(span)] * (after - first)
            if span.kind == "call" and span not in self._path:  # so that one call is told from the next
                cells[first] = "╺", cells[first][1]
        name = (f"#{index}".ljust(self._margin), self.palette.lineage(self.state.tracks[index].lineage) + BOLD)
        return line(name, *((mark * len(list(run)), style) for (mark, style), run in groupby(cells)))

    def _layer(self, span: Span) -> tuple[bool, bool, int]:
        return span.kind in ("retry", "tool"), span in self._path, list(_STROKES).index(span.kind)

    def _stroke(self, span: Span) -> tuple[str, Style]:
        palette = self.palette
        style = {"wait": palette.muted, "retry": palette.error}.get(span.kind, palette.lineage(span.track.lineage))
        return _CRITICAL if span in self._path and span.kind != "tool" else _STROKES[span.kind], style


class CostsPanel(Panel):
    now = 0.0

    def draw(self) -> list[Strip]:
        state, palette, width = self.state, self.palette, self.text_width - 1
        self.entitle("by line, over all particles")
        lines = costs.by_line(state.timing.all_spans, self.now)
        dollars = [Heading("cost", 7, True)] if any(cost.usage.cost for cost in lines.values()) else []
        columns = [Heading("line"), Heading("time", 7, True), Heading("tokens", 6, True), *dollars]
        rows = [table_head(columns, palette.muted, width, 1)]
        for (file, number), (seconds, usage) in lines.items():
            source = "".join(state.sources.get(file, "").split("\n")[number - 1 : number]).strip(" -")
            place = f"{number} {source}" if file == state.program else f"{Path(file).name}:{number}"
            took = f"{seconds:.1f} s" if seconds < 1000 else formats.clock(seconds)
            cells = [place, took, formats.amount(usage.tokens)]
            cells += [formats.dollars(usage.cost) if usage.cost else "–"] * len(dollars)
            rows.append(table_row(columns, [line((cell, palette.text)) for cell in cells], width, 1))
        if tools := costs.by_tool(state.timing.all_spans, self.now):
            columns = [Heading("tool"), Heading("time", 7, True), Heading("calls", 6, True)]
            rows += [EMPTY, table_head(columns, palette.muted, width, 1)]
        for name, (calls, seconds) in tools.items():
            cells = [formats.one_line(name), f"{seconds:.1f} s", str(calls)]
            rows.append(table_row(columns, [line((cell, palette.text)) for cell in cells], width, 1))
        share = costs.dropped_share(state)
        notes = [] if share is None else [f"{100 * share:.0f} % of the tokens went to particles that were dropped."]
        notes += ["Reused calls count with their tokens, and take no time."] if state.reused.model_calls else []
        rows += [EMPTY, *wrapped(" ".join(notes), palette.warning, width)]
        return indented(rows, palette.text)
