"""The distribution over answers."""

import dataclasses
from bisect import bisect_right
from itertools import accumulate, zip_longest

from textual import events
from textual.strip import Strip

from ppdl.basics.notes import result_text
from ppdl.report import Answer, Report
from ppdl_tui.reports import formats
from ppdl_tui.reports.proposals import proposal_lines
from ppdl_tui.reports.summaries import sureness
from ppdl_tui.state import findings
from ppdl_tui.state.movement import counterparts_in
from ppdl_tui.state.run import RunState
from ppdl_tui.widgets.drawing import BOLD, EMPTY, answer_bar, fit, line, run_together, wrapped
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.rendering import ending_of, in_a_line, is_bare_code, rendered

_TITLES = {"posterior": "distribution", "votes": "votes", "ranking": "ranking, not a posterior", "solution": "solution"}
_VOTE = "most votes"
_FOLDED_CHARACTERS = 1500
# With more answers than this each takes one line, so that only those in view need be drawn.
_MOST_WRAPPED = 20
_MOST_PROPOSED = 3


def title_of(state: RunState, brief: bool = False) -> str:
    """It says how to read the numbers."""
    report, reading = state.report, state.reading
    caveats = ["steered"] if state.steered else []
    if not report:
        done = sum(track.phase == "finished" for track in state.tracks)
        count = len(state.tracks) or state.settings.particles
        caveats += ["provisional"] if brief else ["provisional", f"{done} of {count} finished"]
    elif report.partial and reading != "solution":
        caveats.append("partial")
    if brief:
        return " · ".join(caveats) or reading
    if merge := "--merge-by" if state.settings.merge_by else state.settings.merge:
        caveats.append(f"merged by {merge.rpartition(':')[2]}")
    return " · ".join(["samples, by weight" if report and report.all_differ else _TITLES[reading], *caveats])


class DistributionPanel(Panel):
    snug = True

    def __init__(self) -> None:
        super().__init__()
        self.expanded = False
        self.before: Report | None = None
        """The run that a reload replaced."""
        self._cursor = 0
        self._answers: list[Answer] = []
        self._earlier: list[Answer | None] = []
        self._popular: Answer | None = None
        self._digits = self._letters = 1
        self._widths = [0, 0]
        self._has_forms = False
        self._starts = [0]
        self._drawn: dict[int, list[Strip]] = {}

    @property
    def chosen(self) -> Answer | None:
        focused = self.screen.focused is self
        return self._answers[self._cursor] if focused and self._answers else None

    def toggle_expanded(self) -> None:
        self.expanded = not self.expanded
        self.set_class(self.expanded, "-expanded")

    def move(self, rows: int) -> None:
        """The cursor goes from answer to answer, but first the panel scrolls through one that is taller than it."""
        if not self._answers:
            return
        top, bottom = self.scroll_offset.y, self.scroll_offset.y + self.size.height
        first, after = self._starts[self._cursor : self._cursor + 2]
        if abs(rows) <= self.size.height < after - first and (after > bottom if rows > 0 else first < top):
            super().move(rows)
            return
        self._cursor = max(0, min(self._cursor + rows, len(self._answers) - 1))
        first, after = self._starts[self._cursor : self._cursor + 2]
        self.scroll_to(y=min(first, max(top, after - self.size.height)), animate=False, immediate=True)

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is not None:
            self._cursor = bisect_right(self._starts, offset.y + self.scroll_offset.y) - 1
            self.redraw()
            self.post_message(self.Chosen() if event.chain == 2 else self.Moved())

    def redraw(self) -> None:
        state, report = self.state, self.state.report
        self._answers = answers = findings.answers(state)
        self._cursor = max(min(self._cursor, len(answers) - 1), 0)
        self._popular = None if report and report.all_differ else findings.outvoting(answers)
        self._earlier = counterparts_in(self.before, answers) if self.before and report else []
        self._digits = len(str(max((answer.count for answer in answers), default=0)))
        self._letters = len(formats.answer_name(max((track.answer or 0 for track in state.tracks), default=0)))
        self._has_forms = any(answer.forms for answer in answers)
        writers = formats.probability, formats.interval
        self._widths = [max((len(write(answer)) for answer in answers[:50]), default=0) + 1 for write in writers]
        notes = ["a vote would pick another answer"] if self._popular else []
        notes += sureness(report) if report else []
        if report and report.log_evidence is not None and self.text_width > len(" · ".join(notes)) + 26:
            notes.append(f"log evidence {formats.score(report.log_evidence)}")
        self.entitle(title_of(state), " · ".join(notes))
        self._drawn = {}
        heights = (len(self._rows_of(rank)) if self._wraps else 1 for rank in range(len(answers)))
        self._starts = [0, *accumulate(heights)]
        self.set_length(max(self._starts[-1], 1))

    def line_at(self, y: int) -> Strip:
        index = y + self.scroll_offset.y
        if not self._answers and not y:
            return line((" No answer." if self.state.report else " No answer yet.", self.palette.muted))
        if index >= self._starts[-1]:
            return EMPTY
        rank = bisect_right(self._starts, index) - 1
        return self._rows_of(rank)[index - self._starts[rank]]

    @property
    def _wraps(self) -> bool:
        return self.expanded or len(self._answers) <= _MOST_WRAPPED

    def _rows_of(self, rank: int) -> list[Strip]:
        if rank not in self._drawn:
            self._drawn[rank] = self._rows(rank)
        return self._drawn[rank]

    def _rows(self, rank: int) -> list[Strip]:
        answer, palette, figures = self._answers[rank], self.palette, self._figures(rank)
        width = max(self.text_width - figures.cell_length - 1, 8)
        values = self._answer_rows(answer, width) + self._proposal_rows(answer, width)
        margins = [figures]
        if answer is self._popular:
            note = line((f"  ← {_VOTE}", palette.warning))
            room = width - note.cell_length
            if len(values) == 1 and (values[0].cell_length <= room or not self._wraps):
                values = [Strip.join([fit(values[0], min(values[0].cell_length, room)), note])]
            else:
                margins.append(line((f"↑ {_VOTE}  ".rjust(figures.cell_length), palette.warning)))
        pairs = zip_longest(margins, values, fillvalue=EMPTY)
        return [Strip.join([fit(margin, figures.cell_length), value]) for margin, value in pairs]

    def _figures(self, rank: int) -> Strip:
        answer, palette = self._answers[rank], self.palette
        bar = answer_bar(answer, 20 if self.text_width > 110 else 6)
        was = ""
        if self._earlier:
            earlier = self._earlier[rank]
            was = f"was {formats.probability(earlier):>8}  " if earlier else "new".ljust(14)
        return line(
            ("▸" if answer is self.chosen else " ", palette.accent + BOLD),
            (findings.name_of(answer, self.state).ljust(self._letters), palette.good + BOLD),
            (f" {bar}", palette.muted if rank else palette.good),
            (f" {formats.probability(answer):>{self._widths[0]}}", palette.text if rank else palette.text + BOLD),
            (f" {formats.interval(answer):>{self._widths[1]}}" if answer.interval else "", palette.muted),
            (f"  ×{answer.count:<{self._digits}}  ", palette.muted),
            ((f"{len(answer.forms) + 1} forms" if answer.forms else "").ljust(9 * self._has_forms), palette.muted),
            (was, palette.accent),
        )

    def _proposal_rows(self, answer: Answer, width: int) -> list[Strip]:
        proposed, palette = proposal_lines(answer), self.palette
        if not proposed or not self._wraps:
            return []
        if not self.expanded:
            if len(proposed) > _MOST_PROPOSED:
                proposed[_MOST_PROPOSED - 1 :] = [f"and {len(proposed) - _MOST_PROPOSED + 1} more"]
            return [fit(line((formats.one_line(text[:1000]), palette.warning)), width) for text in proposed]
        from ppdl_tui.state.proposals import diff_passages
        from ppdl_tui.widgets.reading import passage_lines

        rows = [row for text in proposed for row in wrapped(text, palette.warning, width)]
        diff = diff_passages(answer.diff) if answer.diff else []
        return rows + [row for passage in diff for row in passage_lines(passage, palette, width)]

    def _answer_rows(self, answer: Answer, width: int) -> list[Strip]:
        """What was read stands for a long reply, which shows under it once the panel is expanded."""
        if answer.read is None or self.palette.raw:
            return self._value_rows(answer, width)
        read = f"\\({answer.read}\\)" if self.state.settings.merge == "math" else answer.read
        rows = self._value_rows(dataclasses.replace(answer, value=read, forms=()), width)
        if not self.expanded:
            return rows
        return [*rows, line(("read in:", self.palette.muted)), *self._value_rows(answer, width)]

    def _value_rows(self, answer: Answer, width: int) -> list[Strip]:
        """Of a long reply the ending, where its answer stands. Of code the beginning."""
        palette, text = self.palette, result_text(answer.value)
        is_prose = isinstance(answer.value, str) and not is_bare_code(text)
        keeps_lines = self.expanded or self.roomy
        if not self.expanded:
            text = ending_of(text, _FOLDED_CHARACTERS) if is_prose else text[:_FOLDED_CHARACTERS]
        if not isinstance(answer.value, str) or not text.strip():
            rows = wrapped((text if keeps_lines else run_together(text)).strip("\n") or '""', palette.text, width)
        elif self._wraps and keeps_lines:
            rows = rendered(text, palette, width)
        else:
            rows = wrapped(run_together(in_a_line(text, palette)), palette.text, width)
        if self.expanded:
            forms = (f"or: {run_together(result_text(form))}" for form in answer.forms)
            return rows + [row for form in forms for row in wrapped(form, palette.muted, width)]
        limit = 1
        if self._wraps:
            limit = 5 if self.roomy else 2
        if len(rows) <= limit:
            return rows or [line(('""', palette.text))]
        if is_prose:
            last = " ".join(row.text for row in rows[-limit - 1 : 1 - limit or None])
            return [line(("…", palette.muted), (last[1 - width :], palette.text)), *rows[len(rows) - limit + 1 :]]
        return [*rows[: limit - 1], Strip.join([rows[limit - 1], line((" … ", palette.muted))])]
