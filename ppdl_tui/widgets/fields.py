"""Each field's likeliest value, for results that are mappings."""

from textual.strip import Strip

from ppdl_tui.state import findings
from ppdl_tui.widgets.drawing import BOLD, indented, line
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.tables import Heading, table_row

_WIDEST_NAME = 24


class FieldsPanel(Panel):
    snug = True

    def draw(self) -> list[Strip]:
        palette, rows = self.palette, findings.fields(self.state)
        self.entitle("each field's likeliest value" + ("" if self.state.report else " · provisional"))
        widest = min(max((len(name) for name, _, _ in rows), default=1), _WIDEST_NAME)
        columns, lines = [Heading("", max(widest, 1)), Heading("", 5, right=True), Heading("")], []
        for name, probability, value in rows:
            style = palette.text if probability == "100 %" else palette.warning + BOLD
            cells = [line((name, palette.muted)), line((probability, style)), line((value[:500], palette.text))]
            lines.append(table_row(columns, cells, self.text_width - 1))
        return indented(lines, palette.text)
