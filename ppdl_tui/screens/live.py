"""The live screen: one run, as it happens."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal
from textual.screen import Screen

from ppdl.errors import PdlError
from ppdl_tui import keys
from ppdl_tui.feeds import Feed, LiveFeed
from ppdl_tui.screens.help import HelpScreen
from ppdl_tui.state import findings
from ppdl_tui.themes import Palette
from ppdl_tui.widgets.bars import advice_lines, footer_line, status_lines
from ppdl_tui.widgets.distribution import DistributionPane
from ppdl_tui.widgets.errors import ErrorPane
from ppdl_tui.widgets.pane import Bar, Pane
from ppdl_tui.widgets.particles.pane import ParticlePane
from ppdl_tui.widgets.source import SourcePane

_REPAINT_SECONDS = 1 / 15
_WIDE = 124


class LiveScreen(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = keys.bindings()
    AUTO_FOCUS = "ParticlePane"

    def __init__(self, feed: Feed, palette: Palette) -> None:
        super().__init__()
        self.feed, self.palette = feed, palette
        self._status, self._advice, self._footer = Bar(), Bar(), Bar()
        self._source = SourcePane(feed.state, palette)
        self._particles = ParticlePane(feed.state, palette)
        self._errors = ErrorPane(feed.state, palette)
        self._distribution = DistributionPane(feed.state, palette)
        self._source_wanted: bool | None = None
        self._second_shown = 0

    def compose(self) -> ComposeResult:
        yield self._status.add_class("-shaded")
        yield Horizontal(self._source, self._particles)
        yield self._errors
        yield self._distribution
        yield self._advice
        yield self._footer.add_class("-shaded")

    def on_mount(self) -> None:
        self._footer.auto_links = False
        self.repaint()
        self.set_interval(_REPAINT_SECONDS, self._tick)

    def on_resize(self) -> None:
        self.repaint()

    def _tick(self) -> None:
        if self.feed.advance() or int(self.feed.seconds) != self._second_shown:
            self.repaint()

    def repaint(self) -> None:
        state, palette, width = self.feed.state, self.palette, self.app.size.width - 2
        report, failed = state.report, bool(findings.failures(state))
        never_ran = bool(report and report.malformed)
        self._second_shown = int(self.feed.seconds)
        self._source.display = never_ran or (width >= _WIDE if self._source_wanted is None else self._source_wanted)
        self._source.set_class(never_ran, "-alone")
        self._particles.display = not never_ran
        self._errors.display = failed
        self._distribution.display = not (failed and report and not report.distribution)
        self._errors.set_class(self._distribution.display, "-minor")
        for pane in (self._source, self._particles, self._errors, self._distribution):
            if pane.display:
                pane.show(state, palette)
        self._status.set_lines(status_lines(state, self.feed.seconds, palette, width))
        self._advice.set_lines(advice_lines(state, palette, width))
        offered = [a for a in keys.ACTIONS if a.label and self.check_action(a.action.partition("(")[0], ())]
        self._footer.set_lines([footer_line(offered, palette)])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        live = isinstance(self.feed, LiveFeed)
        possible = {
            "stop": live and not self.feed.state.report,
            "run_again": live,
            "expand": self._particles.display,
            "toggle_source": self._particles.display,
        }
        return possible.get(action, True)

    @property
    def _pane(self) -> Pane:
        if isinstance(self.focused, Pane) and self.focused.display:
            return self.focused
        return self._particles if self._particles.display else self._source

    def action_select(self, step: int) -> None:
        self._particles.select(self._particles.selected + step)

    def action_scroll_lines(self, lines: int) -> None:
        self._pane.scroll_relative(y=lines, animate=False, immediate=True)

    def action_scroll_pages(self, pages: int) -> None:
        self.action_scroll_lines(pages * max(self._pane.size.height - 4, 1))

    def action_to_start(self) -> None:
        self.action_scroll_lines(-self._pane.virtual_size.height)

    def action_to_end(self) -> None:
        self.action_scroll_lines(self._pane.virtual_size.height)

    def action_next_pane(self) -> None:
        self.focus_next()

    def action_expand(self) -> None:
        (self._distribution if self._pane is self._distribution else self._particles).toggle_expanded()

    def action_toggle_source(self) -> None:
        self._source_wanted = not self._source.display
        self.repaint()

    def action_stop(self) -> None:
        if isinstance(self.feed, LiveFeed):
            self.feed.stop()

    def action_run_again(self, new_seed: bool) -> None:
        if isinstance(self.feed, LiveFeed):
            try:
                self.feed.run_again(new_seed)
            except PdlError as error:
                self.feed.state.advice["log"] = error.problem.headline
            self.repaint()
            self.action_to_end()

    def action_help(self) -> None:
        self.app.push_screen(HelpScreen(self.palette))
