"""What went wrong, once for each distinct problem."""

from textual.strip import Strip

from ppdl.report import Failure
from ppdl_tui.runs.pane import Broken
from ppdl_tui.state import findings
from ppdl_tui.widgets.drawing import BOLD, EMPTY, hanging, line, wrap, wrapped
from ppdl_tui.widgets.panel import Panel

_MOST_SHOWN = 100


class ErrorPanel(Panel):
    snug = True
    broken: Broken | None = None

    def draw(self) -> list[Strip]:
        palette, width = self.palette, self.text_width - 4
        failures = [Failure(self.broken.problem)] if self.broken else findings.failures(self.state)
        title = "error" if len(failures) == 1 else f"{len(failures)} errors"
        self.entitle("not reloaded: the last run stays" if self.broken else title)
        lines: list[Strip] = []
        for failure in failures[:_MOST_SHOWN]:
            problem = failure.problem
            headline = problem.headline + (f" ({failure.count} particles)" if failure.count > 1 else "")
            lines += hanging(" ✗ ", palette.error, wrapped(headline, palette.error + BOLD, width))
            details = problem.details()
            # The source and its caret must stay in line with each other, so they are not wrapped.
            quoted = 2 if problem.position and problem.source_line else 0
            lines += [line((f" {detail}", palette.muted)) for detail in details[:quoted]]
            for detail in details[quoted:]:
                lines += [line((f"   {row}", palette.text)) for row in wrap(detail.strip(), width)]
            lines.append(EMPTY)
        return lines[:-1]
