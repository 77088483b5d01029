"""What an answer would do, in full, and the key that does it for the leader."""

from functools import partial
from typing import Literal

from textual.app import ComposeResult

from ppdl.errors import PdlError
from ppdl.report import Answer
from ppdl_tui.reports import formats
from ppdl_tui.runs.pane import Pane
from ppdl_tui.screens.controls import ControlScreen
from ppdl_tui.screens.dialogs import Menu
from ppdl_tui.state import findings
from ppdl_tui.state.proposals import proposal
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
        if state.report and not self.runs.live:
            applied = state.report.applied
        if (told_for := (state, answer, applied)) != self._told_for:
            self._told_for = told_for
            self._reading.passages = proposal(answer, applied) if answer else [Passage("fact", "No answer yet.")]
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
        doubtful = {entry.key: entry for entry in self.runs.applied if entry.state == "in doubt"}
        self._refuse_unless_seen()
        if not (titles := [doubtful[step.key].title for step in self._state.proposed if step.key in doubtful]):
            self.runs.apply(self.live)
            return
        choices = {
            "It did happen: skip it": partial(self.perform, "apply_in_doubt", "skip"),
            "It did not happen: repeat it": partial(self.perform, "apply_in_doubt", "repeat"),
        }
        self.app.push_screen(Menu("in doubt", choices, f"This was begun, and not seen to end: {'; '.join(titles)}"))

    def do_apply_in_doubt(self, choice: Literal["skip", "repeat"]) -> None:
        self._refuse_unless_seen()
        self.runs.apply(self.live, choice)

    def _refuse_unless_seen(self) -> None:
        if refusal := self.runs.why_not_apply(self.pane):
            raise PdlError(refusal)
        if self._rank % len(findings.answers(self.pane.state)):
            raise PdlError("Only the leading answer can be applied.")
        if self._state is not self.pane.state:
            self._state = self.pane.state
            raise PdlError(f"The program has run again. Look at this once more, and then press {self.key_of('apply')}.")
