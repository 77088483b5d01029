"""What went wrong, once for each distinct problem."""

from textual.strip import Strip

from ppdl_tui import formats
from ppdl_tui.state import findings
from ppdl_tui.widgets.drawing import BOLD, EMPTY, line, wrap
from ppdl_tui.widgets.pane import Pane


class ErrorPane(Pane):
    snug = True

    def draw(self) -> list[Strip]:
        palette, width = self.palette, self.text_width - 4
        failures = findings.failures(self.state)
        self.border_title = "error" if len(failures) == 1 else f"{len(failures)} errors"
        lines: list[Strip] = []
        for failure in failures:
            problem = failure.problem
            headline = problem.headline + (f" ({failure.count} particles)" if failure.count > 1 else "")
            for index, row in enumerate(wrap(headline, width)):
                lines.append(line(("   " if index else " ✗ ", palette.error), (row, palette.error + BOLD)))
            details = problem.details()
            # The source and its caret must stay in line with each other, so they are not wrapped.
            quoted = 2 if problem.position and problem.source_line else 0
            lines += [line((f" {formats.printable(detail)}", palette.muted)) for detail in details[:quoted]]
            for detail in details[quoted:]:
                lines += [line((f"   {row}", palette.text)) for row in wrap(detail.strip(), width)]
            lines.append(EMPTY)
        return lines[:-1]
