"""The theorems of a file, and how each stands."""

from textual.strip import Strip

from ppdl_tui.reports import formats
from ppdl_tui.runs.proving import Standing
from ppdl_tui.widgets.drawing import line
from ppdl_tui.widgets.listing import ListPanel
from ppdl_tui.widgets.tables import Heading, table_row


class TheoremsPanel(ListPanel):
    snug = True
    standings: tuple[Standing, ...] = ()

    def prepare(self) -> int:
        self.entitle(formats.counted(len(self.standings), "theorem"))
        return len(self.standings)

    def columns(self, width: int) -> list[Heading]:
        longest = max([7, *(len(each.name) for each in self.standings)])
        return [Heading("theorem", min(longest, 32)), Heading("state", 11), Heading("tokens", 6, True), Heading("")]

    def row(self, index: int, width: int) -> Strip:
        each, palette = self.standings[index], self.palette
        mark, style = {
            "proved": ("✓", palette.warning if each.cautions else palette.good),
            "failed": ("!", palette.error),
            "not found": ("✗", palette.muted),
            "trying": ("●", palette.accent),
            "checking": ("●", palette.accent),
        }.get(each.state, ("·", palette.muted))
        cells = [
            line((each.name, palette.text)),
            line((f"{mark} {each.state}", style)),
            line((formats.amount(each.tokens) if each.tokens else "", palette.muted)),
            line((formats.one_line(each.remark), style)),
        ]
        return table_row(self.columns(width), cells, width)
