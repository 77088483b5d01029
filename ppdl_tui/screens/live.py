"""The live screen: one run, as it happens. What the first frame does not need is imported when it is wanted."""

import time
from typing import TYPE_CHECKING

from textual.app import ComposeResult
from textual.containers import Horizontal

from ppdl.basics.commands import Resume
from ppdl.errors import PdlError
from ppdl.report import Answer
from ppdl_tui.preferences.actions import Action
from ppdl_tui.runs.pane import Pane
from ppdl_tui.screens.controls import ControlScreen
from ppdl_tui.state import findings
from ppdl_tui.state.narration import what_happened
from ppdl_tui.state.run import RunState
from ppdl_tui.state.tracks import Track
from ppdl_tui.widgets.bars import status_lines
from ppdl_tui.widgets.distribution import DistributionPanel
from ppdl_tui.widgets.drawing import BOLD, wrapped
from ppdl_tui.widgets.errors import ErrorPanel
from ppdl_tui.widgets.fields import FieldsPanel
from ppdl_tui.widgets.panel import Bar, Panel
from ppdl_tui.widgets.particles.panel import NARROWEST, NARROWEST_TEXT, ParticlePanel
from ppdl_tui.widgets.source import SourcePanel

if TYPE_CHECKING:
    from ppdl_tui.widgets.repairs import RepairView

_NARROWEST_SOURCE = 38


class LiveScreen(ControlScreen):
    scope = "run"
    AUTO_FOCUS = "ParticlePanel"

    def __init__(self, pane: Pane) -> None:
        super().__init__(pane)
        self._source_wanted: bool | None = None
        self._columns_wanted = False
        self._repair_view: RepairView | None = None
        self._scrubbed: tuple[RunState, RunState] | None = None

    def panels(self) -> ComposeResult:
        self._source, self._particles = SourcePanel(), ParticlePanel()
        self._errors, self._distribution, self._fields = ErrorPanel(), DistributionPanel(), FieldsPanel()
        self._news = Bar()
        yield self._news
        yield Horizontal(self._source, self._particles)
        yield self._errors
        yield self._distribution
        yield self._fields

    @property
    def shown(self) -> RunState:
        """The run, or the moment of it that the user has scrubbed back to."""
        return self._scrubbed[1] if self._scrubbed and self._scrubbed[0] is self.pane.state else self.pane.state

    @property
    def track(self) -> Track | None:
        return self._repairs.roster.track if self._repairs else self._particles.track

    @property
    def _repairs(self) -> "RepairView | None":
        """While it is shown."""
        return self._repair_view if self._repair_view and self._repair_view.display else None

    def draw(self) -> None:
        state, palette, width = self.shown, self.palette, self.line_width
        if state is self.pane.state:
            self._scrubbed = None
        self._source.broken = self._errors.broken = broken = self.pane.broken
        self._distribution.before = self.pane.before
        report, failed = state.report, bool(findings.failures(state))
        never_ran = bool(report and report.malformed)
        repairs = self._draw_repairs(state)
        self._place_source(state, never_ran, repairs)
        self._news.set_lines(wrapped(what_happened(state), palette.text + BOLD, width)[:2] if not never_ran else [])
        self._particles.display = not never_ran and not repairs
        if not never_ran and self.focused not in self._panels_in_turn():
            self.set_focus(next(iter(self._panels_in_turn()), None))
        self._errors.display = failed or bool(broken)
        no_answer = failed and report and not report.distribution
        # The one solution of a repair loop stands in the attempt's panel.
        searching = repairs and state.settings.stop_when and (not report or report.status == "solved")
        self._distribution.display = not no_answer and not searching
        self._errors.set_class(self._distribution.display and not broken, "-minor")
        if self._distribution.display:
            self._distribution.show(state)
        self._particles.mark(self._distribution.chosen)
        self._fields.display = self._distribution.display and bool(findings.fields(state))
        for panel in (self._source, self._particles, self._errors, self._fields):
            if panel.display:
                panel.show(state)
        seconds = state.time if self._scrubbed else self.pane.run.seconds
        self.status.set_lines(status_lines(state, seconds, palette, width, self.runs.reloader.enabled))

    def _place_source(self, state: RunState, is_alone: bool, repairs: bool) -> None:
        """It gives way before the columns do, and is not squeezed in unasked."""
        width, needed = self.line_width, max(SourcePanel.width_for(state), _NARROWEST_SOURCE)
        columns = (
            state.settings.particles * NARROWEST_TEXT
            if state.has_pieces
            else min(state.settings.particles, 4) * NARROWEST
        )
        has_room = needed <= min(width - max(columns, 2 * NARROWEST + 20), width // 2) and not repairs
        self._source.display = is_alone or (has_room if self._source_wanted is None else self._source_wanted)
        self._source.styles.width = "100%" if is_alone else min(needed, max(width // 2, _NARROWEST_SOURCE))

    def _draw_repairs(self, state: RunState) -> bool:
        if state.repairs and not self._repair_view:
            from ppdl_tui.widgets.repairs import RepairView

            self._repair_view = RepairView()
            self.call_next(self._mount_repairs, self._repair_view)
        if view := self._repair_view:
            view.display = state.repairs and not self._columns_wanted and view.attempt.is_mounted
        if view := self._repairs:
            view.show(state, f"{self.key_of('copy')} copies it · {self.key_of('export')} saves it")
        return bool(view)

    async def _mount_repairs(self, view: "RepairView") -> None:
        await self.mount(view, after=self._particles)
        self.repaint()

    def _panels_in_turn(self) -> list[Panel]:
        main: list[Panel] = [self._repairs.roster, self._repairs.attempt] if self._repairs else [self._particles]
        others = self._distribution, self._fields, self._errors, self._source
        return [panel for panel in (*main, *others) if panel.display]

    def allows(self, name: str) -> bool:
        if name in ("inspect", "program", "overview"):
            return self._particles.display or bool(self._repairs)
        if name in ("why", "order", "timeline", "carry_on"):
            offers = {"why": findings.answers(self.pane.state), "carry_on": self.runs.last_run}
            return bool(offers.get(name, self.pane.state.started))
        if name == "proposal":
            return any(answer.deferred or answer.diff for answer in findings.answers(self.pane.state))
        if name in ("expand", "view"):
            return self._particles.display if name == "expand" else self.shown.repairs or self.shown.has_pieces
        if name in ("earlier", "later"):
            return len(self.pane.state.stages) > 1
        return super().allows(name) or (name == "back" and bool(self._scrubbed))

    def chosen_answer(self) -> Answer | None:
        return self._distribution.chosen or super().chosen_answer()

    def move_sideways(self, step: int) -> None:
        if self._repairs:
            self.set_focus(self._repairs.attempt if step > 0 else self._repairs.roster)
        else:
            self._particles.step(step)

    def do_next_pane(self) -> None:
        order = self._panels_in_turn()
        self.set_focus(order[(order.index(self.panel) + 1) % len(order)])

    def do_view(self) -> None:
        self._columns_wanted = self._particles.steps_wanted = not self._columns_wanted
        self._particles.following = True

    def footer_label(self, action: Action) -> str:
        if action.name == "view" and not self.shown.repairs:
            return "texts" if self._columns_wanted else "steps"
        return "" if action.name == "program" and self._source.display else super().footer_label(action)

    def do_inspect(self) -> None:
        from ppdl_tui.screens.inspector import InspectorScreen

        if not self.track:
            raise PdlError("The run has not begun.")
        self.app.push_screen(InspectorScreen(self.pane, self.track))

    def do_overview(self) -> None:
        from ppdl_tui.screens.views import OverviewScreen

        self.app.push_screen(OverviewScreen(self.pane))

    def do_order(self) -> None:
        self._particles.toggle_order()

    def do_why(self) -> None:
        from ppdl_tui.screens.views import ReasonsScreen

        answers, chosen = findings.answers(self.pane.state), self.chosen_answer()
        self.app.push_screen(ReasonsScreen(self.pane, chosen if chosen and chosen in answers else answers[0]))

    def do_proposal(self) -> None:
        from ppdl_tui.screens.proposal import ProposalScreen

        answers, chosen = findings.answers(self.pane.state), self.chosen_answer()
        self.app.push_screen(ProposalScreen(self.pane, answers.index(chosen) if chosen and chosen in answers else 0))

    def do_timeline(self) -> None:
        from ppdl_tui.screens.views import TimelineScreen

        self.app.push_screen(TimelineScreen(self.pane))

    def do_carry_on(self) -> None:
        self.runs.carry_on()

    def on_mount(self) -> None:
        if self.runs.is_held:
            self.call_after_refresh(self._offer_last_run)

    def _offer_last_run(self) -> None:
        from ppdl_tui.screens.dialogs import Menu

        assert self.runs.last_run
        start, self.runs.is_held = self.runs.last_run.started, False
        when = time.strftime("%Y-%m-%d %H:%M", time.localtime(start.started_at))
        choices = {
            "Carry on, and pay only for what is new": self.do_carry_on,
            "Draw fresh samples": lambda: self._send(Resume()),
        }
        about = f"This program ran on {when}, with seed {start.settings.seed}. Its replies are saved."
        self.app.push_screen(Menu("carry on from the last run?", choices, about))

    def do_compare(self) -> None:
        if len(self.runs.panes) > 1:
            self.dismiss()
        else:
            self.host.compare(self.pane)

    def do_expand(self) -> None:
        (self._distribution if self.panel is self._distribution else self._particles).toggle_expanded()

    def do_program(self) -> None:
        self._source_wanted = not self._source.display

    def do_earlier(self) -> None:
        self._scrub_to(max(len(self.shown.stages) - 1, 1))

    def do_later(self) -> None:
        self._scrub_to(len(self.shown.stages) + 1)

    def do_back(self) -> None:
        if self._scrubbed:
            self._scrub_to(len(self.pane.state.stages))
        else:
            super().do_back()

    def _scrub_to(self, step: int) -> None:
        state = self.pane.state
        self._scrubbed = (state, state.at_resampling(step)) if step < len(state.stages) else None
        self._particles.following = True
