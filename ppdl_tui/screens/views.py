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


class OverviewScreen(ControlScreen):
    scope = "overview"
    AUTO_FOCUS = "RosterPanel"

    def panels(self) -> ComposeResult:
        self._tree = TreePanel(self.pane.state, self.palette)
        self._roster = RosterPanel(self.pane.state, self.palette)
        yield from (self._tree, self._roster)

    @property
    def track(self) -> Track | None:
        return self._roster.track

    def draw(self) -> None:
        state, palette = self.pane.state, self.palette
        self._roster.show(state, palette)
        self._tree.selected = self.track
        self._tree.show(state, palette)
        self.status.set_lines(status_lines(state, self.pane.run.seconds, palette, self.line_width))

    def do_inspect(self) -> None:
        if self.track:
            self.app.push_screen(InspectorScreen(self.pane, self.track))

    def do_sort(self) -> None:
        self._roster.turn_order(1)

    def do_right(self) -> None:
        self._roster.turn_order(1)

    def do_left(self) -> None:
        self._roster.turn_order(-1)


class TimelineScreen(ControlScreen):
    scope = "timeline"
    AUTO_FOCUS = "TimelinePanel"

    def panels(self) -> ComposeResult:
        self._bars, self._costs = (
            TimelinePanel(self.pane.state, self.palette),
            CostsPanel(self.pane.state, self.palette),
        )
        self._both = Horizontal(self._bars, self._costs)
        yield self._both

    @property
    def track(self) -> Track | None:
        return next(iter(self.pane.state.tracks[self._bars.cursor :]), None)

    def draw(self) -> None:
        state, seconds = self.pane.state, self.pane.run.seconds
        self._both.set_class(self.line_width < _WIDE, "-stacked")
        for panel in (self._bars, self._costs):
            panel.now = seconds
            panel.show(state, self.palette)
        self.status.set_lines(status_lines(state, seconds, self.palette, self.line_width))

    def do_inspect(self) -> None:
        if self.track:
            self.app.push_screen(InspectorScreen(self.pane, self.track))


class ReasonsScreen(ControlScreen):
    scope = "reasons"

    def __init__(self, pane: Pane, answer: Answer) -> None:
        super().__init__(pane)
        self._rank = findings.answers(pane.state).index(answer)
        self._told_for: object = None

    def panels(self) -> ComposeResult:
        self._reading = ReadingPanel(self.pane.state, self.palette)
        yield self._reading

    def draw(self) -> None:
        state, answers = self.pane.state, findings.answers(self.pane.state)
        answer = answers[self._rank % len(answers)] if answers else None
        if (told_for := (state, answer, len(answers))) != self._told_for:
            self._told_for = told_for
            self._reading.passages = reasons(state, answer) if answer else [Passage("fact", "No answer yet.")]
        self._reading.entitle(f"why {findings.name_of(answer, state)}?" if answer else "why?")
        self._reading.show(state, self.palette)
        self.status.set_lines(status_lines(state, self.pane.run.seconds, self.palette, self.line_width))

    def do_left(self) -> None:
        self._rank -= 1

    def do_right(self) -> None:
        self._rank += 1
