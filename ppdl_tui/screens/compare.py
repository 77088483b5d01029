"""Two to four settings side by side, above one table."""

from typing import Any

from textual.app import ComposeResult
from textual.containers import Horizontal

from ppdl.errors import PdlError
from ppdl.inference.distribution import AnswerNumbers
from ppdl_tui.desk import MOST_PANES
from ppdl_tui.feeds import Feed
from ppdl_tui.live.feed import LiveFeed
from ppdl_tui.screens.forms import settings_form
from ppdl_tui.screens.live import LiveScreen
from ppdl_tui.screens.watching import WatchingScreen
from ppdl_tui.summaries import setting_names
from ppdl_tui.widgets.bars.status import comparison_line
from ppdl_tui.widgets.compared import ComparedRun, ComparisonTable
from ppdl_tui.widgets.errors import ErrorPane


class CompareScreen(WatchingScreen):
    """Going back closes all runs but the one that it came from, so that no hidden pane is paid for at each save."""

    scope = "compare"

    def __init__(self, feed: Feed, is_home: bool = False) -> None:
        super().__init__(feed)
        self._home = feed if is_home else None
        self._letters = AnswerNumbers()
        self._lettered_for: list[object] = []

    @property
    def feeds(self) -> list[Feed]:
        return self.desk.feeds

    def panes(self) -> ComposeResult:
        state, palette = self.feed.state, self.palette
        self._runs = [ComparedRun(state, palette) for _ in range(MOST_PANES)]
        self._errors, self._table = ErrorPane(state, palette), ComparisonTable(state, palette)
        self._errors.can_focus = False
        yield from (Horizontal(*self._runs), self._errors, self._table)

    def on_mount(self) -> None:
        self._select(self.feeds.index(self.feed))

    def draw(self) -> None:
        feeds, palette = self.feeds, self.palette
        focused = (feed for feed, run in zip(feeds, self._runs, strict=False) if self.focused is run.roster)
        self.feed = next(focused, self.feed if self.feed in feeds else feeds[0])
        # One answer has one letter in every pane.
        if not any(feed.state in self._lettered_for for feed in feeds):
            self._letters = AnswerNumbers()
            for track in sorted(self.feed.state.tracks, key=lambda track: track.answer or 0):  # as its own screen has
                if track.answer is not None:
                    self._letters.of(track.value)
        self._lettered_for = [feed.state for feed in feeds]
        names = setting_names([feed.state.settings for feed in feeds])
        for index, run in enumerate(self._runs):
            run.display = index < len(feeds)
            if run.display:
                run.show(feeds[index].state, palette, names[index], self._letters)
        self._errors.broken = self.feed.broken if isinstance(self.feed, LiveFeed) else None
        report = self.feed.state.report
        self._errors.display = bool(self._errors.broken or (report and report.status == "failed"))
        self._errors.show(self.feed.state, palette)
        self._table.compare(list(zip(names, feeds, strict=True)), self._letters, palette)
        self.status.set_lines([comparison_line([feed.state for feed in feeds], palette, self.line_width)])

    def allows(self, name: str) -> bool:
        return isinstance(self.feed, LiveFeed) if name == "remove_pane" else super().allows(name)

    def _select(self, index: int) -> None:
        index %= len(self.feeds)
        self.feed, self._runs[index].display = self.feeds[index], True
        self.set_focus(self._runs[index].roster)

    def do_left(self) -> None:
        self._select(self.feeds.index(self.feed) - 1)

    def do_right(self) -> None:
        self._select(self.feeds.index(self.feed) + 1)

    def do_open(self) -> None:
        self.app.push_screen(LiveScreen(self.feed))

    def do_add_pane(self) -> None:
        if len(self.feeds) == MOST_PANES:
            raise PdlError(f"There is room for {MOST_PANES} panes: {self.key_of('remove_pane')} removes one.")

        def add(seed: int | None = None, **choices: Any) -> None:
            if seed is not None:
                raise PdlError(f"All panes have one seed: {self.key_of('settings')} changes it.")
            self.desk.add(self.live, **choices)
            self._select(-1)

        self.app.push_screen(settings_form("add a pane", self.live.state.settings, add))

    def do_remove_pane(self) -> None:
        if len(self.feeds) <= 2:
            raise PdlError("A comparison needs two panes.")
        if self.feed is self._home:
            raise PdlError(f"This is the run that you came from: {self.key_of('settings')} changes it.")
        index = self.feeds.index(self.feed)
        self.desk.remove(self.live)
        self._select(min(index, len(self.feeds) - 1))

    def do_back(self) -> None:
        for feed in self.desk.live:
            if feed is not self._home:
                self.desk.remove(feed)
        super().do_back()
