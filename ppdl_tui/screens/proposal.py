"""What an answer would do, in full, and the key that does it."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from textual.app import ComposeResult

from ppdl.basics.proposals import Caution
from ppdl.errors import PdlError
from ppdl.report import Answer
from ppdl.runs.applying.steps import doubtful_among, steps_of, why_not_applied
from ppdl_tui.reports import formats
from ppdl_tui.runs.pane import Pane
from ppdl_tui.screens.controls import ControlScreen
from ppdl_tui.screens.dialogs import Menu
from ppdl_tui.state import findings
from ppdl_tui.state.proposals import proposal, warnings_about
from ppdl_tui.state.story import Passage
from ppdl_tui.widgets.bars import status_lines
from ppdl_tui.widgets.reading import ReadingPanel


class ProposalScreen(ControlScreen):
    scope = "proposal"

    def __init__(self, pane: Pane, rank: int) -> None:
        super().__init__(pane)
        self._rank = rank
        self._state = pane.state
        """The run that the user came to look at."""
        self._told_for: object = None

    def panels(self) -> ComposeResult:
        self._reading = ReadingPanel()
        yield self._reading

    def chosen_answer(self) -> Answer | None:
        answers = findings.answers(self.pane.state)
        return answers[self._rank % len(answers)] if answers else None

    def draw(self) -> None:
        state, answer, applied = self.pane.state, self.chosen_answer(), self.runs.applied
        if (told_for := (state, answer, applied)) != self._told_for:
            self._told_for = told_for
            self._reading.passages = [Passage("fact", "No answer yet.")]
            if answer:
                warnings = warnings_about(answer, applied, self._cautions_of(answer))
                self._reading.passages = [*warnings, *proposal(answer, applied)]
        title = f"what {findings.name_of(answer, state)} would do · {formats.probability(answer)}" if answer else ""
        self._reading.entitle(title)
        self._reading.redraw()
        self.status.set_lines(status_lines(state, self.pane.run.seconds, self.palette, self.line_width))

    def move_sideways(self, step: int) -> None:
        self._rank += step

    def own_exports(self) -> dict[str, tuple[str, str]]:
        answer = self.chosen_answer()
        return {"The diff": (".diff", answer.diff)} if answer and answer.diff else {}

    def do_apply(self) -> None:
        answer = self._answer_seen()
        report = self.pane.state.report
        assert report
        reservations = [each.message for each in self._cautions_of(answer) if each.kind != "left out"]
        if partial_run := why_not_applied(report):
            reservations.append(f"{partial_run.capitalize()}.")
        if not reservations:
            self.do_apply_despite()
            return
        choices: dict[str, Callable[[], object]] = {
            "Do not apply it": lambda: None,
            "Apply it all the same": partial(self.perform, "apply_despite"),
        }
        self.app.push_screen(Menu("apply?", choices, " ".join(reservations)))

    def do_apply_despite(self) -> None:
        answer = self._answer_seen()
        doubtful = doubtful_among(self.runs.applied, steps_of(answer))
        if not doubtful:
            self.runs.apply(self.pane, answer)
            return
        choices = {
            "It did happen: skip it": partial(self.perform, "apply_in_doubt", "skip"),
            "It did not happen: repeat it": partial(self.perform, "apply_in_doubt", "repeat"),
        }
        titles = "; ".join(entry.title for entry in doubtful)
        self.app.push_screen(Menu("in doubt", choices, f"This was begun, and not seen to end: {titles}"))

    def do_apply_in_doubt(self, choice: Literal["skip", "repeat"]) -> None:
        self.runs.apply(self.pane, self._answer_seen(), choice)

    def _cautions_of(self, answer: Answer) -> tuple[Caution, ...]:
        return self.pane.state.cautions.get(answer.proposal, ())

    def _answer_seen(self) -> Answer:
        """The one on the screen. Raises PdlError if it cannot be applied, or has changed under the user's eyes."""
        answer = self.chosen_answer()
        if refusal := self.runs.why_not_apply(self.pane, answer):
            raise PdlError(refusal)
        if self._state is not self.pane.state:
            self._state = self.pane.state
            raise PdlError(f"The program has run again. Look at this once more, and then press {self.key_of('apply')}.")
        assert answer
        return answer
