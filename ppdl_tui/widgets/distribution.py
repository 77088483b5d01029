"""The distribution over answers."""

from itertools import zip_longest

from textual.strip import Strip

from ppdl.report import Answer
from ppdl.values import as_text
from ppdl_tui import formats
from ppdl_tui.state import findings
from ppdl_tui.widgets.drawing import BOLD, EMPTY, bar, fit, line, run_together, wrap
from ppdl_tui.widgets.pane import Pane

_TITLES = {"posterior": "distribution", "votes": "votes", "ranking": "ranking, not a posterior", "solution": "solution"}
_VOTE = "most votes"


class DistributionPane(Pane):
    snug = True
    expanded = False

    def toggle_expanded(self) -> None:
        self.expanded = not self.expanded
        self.set_class(self.expanded, "-expanded")
        self.redraw()

    def draw(self) -> list[Strip]:
        state, report = self.state, self.state.report
        answers = findings.answers(state)
        popular = findings.outvoting(answers)
        self.border_title = " · ".join([_TITLES[findings.reading(state)], *self._caveats()])
        notes = ["a vote would pick another answer"] if popular else []
        if report and report.log_evidence is not None:
            notes.append(f"log evidence {formats.score(report.log_evidence)}")
        self.border_subtitle = " · ".join(notes)
        if not answers:
            return [line((" No answer." if report else " No answer yet.", self.palette.muted))]
        digits = len(str(max(answer.count for answer in answers)))
        names = [findings.name_of(answer, state) for answer in answers]
        letters = max(map(len, names))
        return [
            row
            for rank, answer in enumerate(answers)
            for row in self._rows(answer, names[rank].ljust(letters), rank == 0, answer is popular, digits)
        ]

    def _caveats(self) -> list[str]:
        if report := self.state.report:
            return ["partial"] if report.partial and report.reading != "solution" else []
        done = sum(track.phase == "finished" for track in self.state.tracks)
        return ["provisional", f"{done} of {len(self.state.tracks) or self.state.settings.particles} finished"]

    def _rows(self, answer: Answer, name: str, best: bool, popular: bool, digits: int) -> list[Strip]:
        palette = self.palette
        figures = line(
            (f" {name}", palette.good + BOLD),
            (
                f" {bar(answer.probability, 20 if self.text_width > 110 else 6)}",
                palette.good if best else palette.muted,
            ),
            (f" {formats.percent(answer.probability):>8}", palette.text + BOLD if best else palette.text),
            (f"  ×{answer.count:<{digits}}  ", palette.muted),
        )
        width = max(self.text_width - figures.cell_length - 1, 8)
        roomy = self.expanded or self.roomy
        text = formats.printable(answer.value).strip("\n") if roomy else run_together(as_text(answer.value))
        rows = wrap(text if text.strip() else '""', width)
        limit = len(rows) if self.expanded else 5 if roomy else 2
        if len(rows) > limit:
            rows = [*rows[: limit - 1], f"{rows[limit - 1]} …"]
        values = [line((row, palette.text)) for row in rows]
        margins = [figures]
        if popular and len(values) == 1 and values[0].cell_length + len(_VOTE) + 4 <= width:
            values = [Strip.join([values[0], line((f"  ← {_VOTE}", palette.warning))])]
        elif popular:
            margins.append(line((f"↑ {_VOTE}  ".rjust(figures.cell_length), palette.warning)))
        pairs = zip_longest(margins, values, fillvalue=EMPTY)
        return [Strip.join([fit(margin, figures.cell_length), value]) for margin, value in pairs]
