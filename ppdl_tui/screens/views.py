"""Further views of one run: its family tree, its timeline, and why an answer won."""

from textual.app import ComposeResult
from textual.containers import Horizontal

from ppdl.report import Answer
from ppdl_tui.runs.pane import Pane
from ppdl_tui.screens.controls import ControlScreen
from ppdl_tui.screens.inspector import InspectorScreen
from ppdl_tui.state import findings
from ppdl_tui.state.reasons import reasons
from ppdl_tui.state.story import Passage
from ppdl_tui.state.tracks import Track
from ppdl_tui.widgets.bars import status_lines
from ppdl_tui.widgets.reading import ReadingPanel
from ppdl_tui.widgets.roster import RosterPanel
from ppdl_tui.widgets.timeline import CostsPanel, TimelinePanel
from ppdl_tui.widgets.tree import TreePanel

_WIDE = 110


class _View(ControlScreen):
    """It has the live screen's status bar, and leads to the inspector."""

    def draw(self) -> None:
        self.status.set_lines(status_lines(self.pane.state, self.pane.run.seconds, self.palette, self.line_width))

    def do_inspect(self) -> None:
        if self.track:
            self.app.push_screen(InspectorScreen(self.pane, self.track))


class OverviewScreen(_View):
    """The family tree, and a row for every particle."""

    scope = "overview"
    AUTO_FOCUS = "RosterPanel"

    def panels(self) -> ComposeResult:
        self._tree = TreePanel()
        self._roster = RosterPanel()
        yield from (self._tree, self._roster)

    @property
    def track(self) -> Track | None:
        return self._roster.track

    def draw(self) -> None:
        self._roster.show(self.pane.state)
        self._tree.selected = self.track
        self._tree.show(self.pane.state)
        super().draw()

    def do_sort(self) -> None:
        self._roster.turn_order(1)

    def move_sideways(self, step: int) -> None:
        self._roster.turn_order(step)


class TimelineScreen(_View):
    """Where a run's time and tokens go."""

    scope = "timeline"
    AUTO_FOCUS = "TimelinePanel"

    def panels(self) -> ComposeResult:
        self._bars, self._costs = TimelinePanel(), CostsPanel()
        self._both = Horizontal(self._bars, self._costs)
        yield self._both

    @property
    def track(self) -> Track | None:
        return next(iter(self.pane.state.tracks[self._bars.cursor :]), None)

    def draw(self) -> None:
        self._both.set_class(self.line_width < _WIDE, "-stacked")
        for panel in (self._bars, self._costs):
            panel.now = self.pane.run.seconds
            panel.show(self.pane.state)
        super().draw()


class ReasonsScreen(_View):
    """Why an answer stands where it does."""

    scope = "reasons"

    def __init__(self, pane: Pane, answer: Answer) -> None:
        super().__init__(pane)
        self._rank = findings.answers(pane.state).index(answer)
        self._told_for: object = None

    def panels(self) -> ComposeResult:
        self._reading = ReadingPanel()
        yield self._reading

    def draw(self) -> None:
        state, answers = self.pane.state, findings.answers(self.pane.state)
        answer = answers[self._rank % len(answers)] if answers else None
        if (told_for := (state, answer, len(answers))) != self._told_for:
            self._told_for = told_for
            self._reading.passages = reasons(state, answer) if answer else [Passage("fact", "No answer yet.")]
        self._reading.entitle(f"why {findings.name_of(answer, state)}?" if answer else "why?")
        self._reading.redraw()
        super().draw()

    def move_sideways(self, step: int) -> None:
        self._rank += step
