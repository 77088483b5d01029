"""The parts of a comparison: each run in brief, and the table under them."""

from collections.abc import Sequence

from rich.style import Style
from textual.containers import Vertical
from textual.strip import Strip

from ppdl.basics.notes import result_text
from ppdl.inference.distribution import AnswerNumbers
from ppdl.report import Answer
from ppdl_tui.reports import formats
from ppdl_tui.runs.pane import Pane
from ppdl_tui.state import findings
from ppdl_tui.state.letters import Letters
from ppdl_tui.state.run import RunState
from ppdl_tui.state.tracks import Track
from ppdl_tui.widgets.bars import condition
from ppdl_tui.widgets.distribution import title_of
from ppdl_tui.widgets.drawing import BOLD, EMPTY, indented, line, run_together, weight_marks, wrap
from ppdl_tui.widgets.listing import ListPanel
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.particles.cells import phase_of
from ppdl_tui.widgets.rendering import ending_of, in_a_line
from ppdl_tui.widgets.roster import RosterPanel, latest_text
from ppdl_tui.widgets.tables import Heading, table_head, table_row

_TALLEST = 8
_MOST_ANSWERS = 100


class BriefRoster(RosterPanel):
    letters = Letters()
    order = "place"
    setting = ""
    _tall = 1

    def prepare(self) -> int:
        count, present = super().prepare(), len(self.state.tracks)
        # The same in every panel, however many have ended there. Those get what is left, and scroll.
        height = self.size.height
        self._tall = max(min(height // (present + 1), _TALLEST), 1)
        if 2 * present <= height:
            self._tall = max(self._tall, 2)
        self.entitle(self.setting, condition(self.state, self.palette)[0])
        return count + present * (self._tall - 1)

    def selectable(self, index: int) -> bool:
        return not self._place_of(index)[1]

    def move(self, rows: int) -> None:
        ListPanel.move(self, rows)

    def _place_of(self, index: int) -> tuple[Track, int]:
        """Where there is room, a particle that is in the run has further rows for its words."""
        present = len(self.state.tracks)
        number, row = divmod(index, self._tall)
        if number < present:
            return self._tracks[number], row
        return self._tracks[index - present * (self._tall - 1)], 0

    def header(self, width: int) -> list[Strip]:
        return []

    def row(self, index: int, width: int) -> Strip:
        (track, row), palette = self._place_of(index), self.palette
        if row:
            text, streaming = latest_text(track)
            rows = wrap(in_a_line(ending_of(text, 600), palette) + "▌" * streaming, width - 3)
            rows = [each for each in rows if each.strip()][-max(self._tall - 2, 1) :]
            if row > len(rows):
                return EMPTY
            return line((f"   {rows[row - 1]}", palette.text if streaming else palette.muted))
        digits, bar_width = len(str(len(self.state.tracks) - 1)) + 1, 15 if width > 44 else 8
        name = f"#{track.position}".ljust(digits)
        if fate := findings.fate(self.state, track):
            return line((f"{name} ✗ ended at {'resampling ' if width > 28 else ''}{fate.step}", palette.muted))
        mark, _, style = phase_of(track, palette)
        answer = None if track.answer is None else self.letters.of(track.value)
        narrow = self._tall > 1 or width < digits + bar_width + 10
        if narrow and answer is not None:
            mark = formats.answer_name(answer)
        start = line((name, palette.lineage(track.lineage) + BOLD), (f" {mark} ", style))
        if narrow:
            return Strip.join([start, self.weight(track, bar_width)])
        words = self.latest_words(track, answer, width - start.cell_length - bar_width - 1)
        return Strip.join([start, self.weight(track, bar_width), line((" ", palette.text)), words])


class StepsPanel(Panel, can_focus=False):
    """The weights at each resampling, and now."""

    def draw(self) -> list[Strip]:
        state = self.state
        self.entitle(f"weights · {title_of(state, brief=True)}")
        resamplings = [(stage, stage.resampled) for stage in state.stages if stage.resampled]
        rows = []
        for stage, event in resamplings[-max(self.size.height - 1, 1) :]:
            ended = len(event.ancestors) - len(set(event.ancestors))
            words = f"✗{ended}" if self.text_width < 34 else f"ESS {event.ess:.1f}, {ended} ended"
            rows.append(self._row(str(event.step), stage.tracks, findings.shares_at(event), words))
        ess = findings.current_ess(state)
        return [*rows, self._row("now", state.tracks, findings.current_shares(state), f"ESS {ess:.1f}" if ess else "")]

    def _row(self, label: str, tracks: list[Track], shares: list[float], words: str) -> Strip:
        palette, room = self.palette, max(self.text_width - (14 if self.text_width < 34 else 25), 1)
        each = min(max(room // max(len(shares), 1), 1), 3)
        parts = [
            (((mark or "·") * max(each - 1, 1)).ljust(each), palette.lineage(tracks[heaviest].lineage))
            for heaviest, mark in weight_marks(shares, min(len(shares), len(tracks), room))
        ]
        return line((f" {label:>3} ", palette.muted), *parts, (f" {words}", palette.muted))


class ComparedRun(Vertical):
    def __init__(self) -> None:
        self.roster, self._steps = BriefRoster(), StepsPanel()
        super().__init__(self.roster, self._steps)

    def show(self, state: RunState, setting: str, letters: Letters) -> None:
        self.roster.setting, self.roster.letters = setting, letters
        self._steps.show(state)
        self.roster.show(state)


class _RunsTable(Panel):
    """A table over all of the runs, each with the name of its setting."""

    snug = True
    _runs: Sequence[tuple[str, Pane]] = ()
    _letters = Letters()

    def compare(self, runs: Sequence[tuple[str, Pane]], letters: Letters) -> None:
        self._runs, self._letters = runs, letters
        self.redraw()

    def _answer_cell(self, answer: Answer, style: Style) -> Strip:
        letter = formats.answer_name(self._letters.of(answer.value))
        text = result_text(answer.value)[:400]
        if isinstance(answer.value, str):
            text = in_a_line(text, self.palette)
        return line((f"{letter} ", self.palette.good + BOLD), (run_together(text), style))


class AnswersTable(_RunsTable):
    """Every answer against every setting."""

    def draw(self) -> list[Strip]:
        palette, width = self.palette, self.text_width - 1
        self.entitle("answers")
        size = max(min(max((len(name) for name, _ in self._runs), default=0), width // 6), 14 if width > 100 else 8)
        columns = [Heading(""), *(Heading(name, size, True) for name, _ in self._runs)]
        rows = [table_head(columns, palette.muted, width)]
        for found in sorted(self._rows(), key=lambda found: -max(each.probability for each in found.values())):
            cells = [self._answer_cell(next(iter(found.values())), palette.text)]
            cells += [self._figure(found.get(number), pane, size) for number, (_, pane) in enumerate(self._runs)]
            rows.append(table_row(columns, cells, width))
        return indented(rows, palette.text)

    def _rows(self) -> list[dict[int, Answer]]:
        """Merged answers are one row if they have any form in common."""
        numbers, rows = AnswerNumbers(), dict[int, dict[int, Answer]]()
        for column, (_, pane) in enumerate(self._runs):
            for answer in findings.answers(pane.state)[:_MOST_ANSWERS]:
                forms = [numbers.of(form) for form in (answer.value, *answer.forms)]
                row = next((rows[form] for form in forms if form in rows and column not in rows[form]), {})
                row[column] = answer
                rows |= {form: row for form in forms if form not in rows or len(row) == 1}
        return list({id(row): row for row in rows.values()}.values())

    def _figure(self, answer: Answer | None, pane: Pane, size: int) -> Strip:
        if not answer:
            return line(("–", self.palette.muted))
        style = self.palette.good + BOLD if answer is findings.answers(pane.state)[0] else self.palette.text
        interval = f"{formats.interval(answer)} " if size >= 14 else ""
        return line((interval, self.palette.muted), (formats.probability(answer).rjust(6), style))


class ComparisonTable(_RunsTable, can_focus=False):
    def draw(self) -> list[Strip]:
        width = self.text_width - 1
        wide = width >= 110
        longest = max((len(name) for name, _ in self._runs), default=0)
        figures = {"probability": 11 if wide else 8, "ESS": 5, "evidence": 8, "calls": 5, "tokens": 6, "time": 4}
        columns = [Heading("setting", min(max(longest, 7) + 1, width // 4)), Heading("answer")]
        columns += [Heading(name if len(name) <= size else "prob.", size, True) for name, size in figures.items()]
        self.entitle(subtitle="calls, tokens and time: what each would need alone")
        rows = [table_head(columns, self.palette.muted, width, 1 + wide)]
        rows += [table_row(columns, self._cells(name, pane), width, 1 + wide) for name, pane in self._runs]
        return indented(rows, self.palette.text)

    def _cells(self, name: str, pane: Pane) -> list[Strip]:
        state, palette, report = pane.state, self.palette, pane.state.report
        best = next(iter(findings.answers(state)), None)
        ess, used = findings.current_ess(state), state.alone
        settled = palette.text if report and not report.partial else palette.muted
        decimals = 1 if ess is None or ess < 1000 else 0
        figures = [
            formats.probability(best) if best else "–",
            "–" if ess is None else f"{ess:.{decimals}f}",
            formats.score(report.log_evidence) if report and report.log_evidence is not None else "–",
            formats.amount(used.model_calls),
            formats.amount(used.tokens),
            formats.clock(state.timing.alone(pane.run.seconds)) if state.timing.is_known else "–",
        ]
        answer = self._answer_cell(best, settled) if best else line(("–", settled))
        return [line((name, palette.accent + BOLD)), answer, *(line((figure, settled)) for figure in figures)]
