"""The workbench: wires a feed of events, the themes and the screens together."""

from dataclasses import dataclass
from pathlib import Path

from textual.app import App

from ppdl.report import Report
from ppdl_tui.feeds import Feed, LiveFeed
from ppdl_tui.launch import Launch
from ppdl_tui.screens.live import LiveScreen
from ppdl_tui.themes import bundled_palettes


@dataclass(frozen=True, slots=True)
class Closed:
    """The last run, as the workbench left it."""

    report: Report | None
    log: Path | None


class Workbench(App[None]):
    TITLE = "ppdl-tui"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False

    def __init__(self, feed: Feed, theme: str = "dark") -> None:
        super().__init__()
        self._palettes = bundled_palettes()
        for palette in self._palettes.values():
            self.register_theme(palette.theme)
        self.theme = theme
        self._live = LiveScreen(feed, self._palettes[theme])

    def get_default_screen(self) -> LiveScreen:
        return self._live

    def action_next_theme(self) -> None:
        names = list(self._palettes)
        self.theme = names[(names.index(self.theme) + 1) % len(names)]
        self._live.palette = self._palettes[self.theme]
        self._live.repaint()


def open_workbench(launch: Launch) -> Closed:
    """Show a run until the user quits. Raises PdlError if the log that they named cannot be written."""
    feed = LiveFeed(launch)
    try:
        Workbench(feed).run()
    finally:
        feed.close()
    return Closed(feed.state.report, feed.log)
