"""A server's requests as they come, and the way from each to its run."""

import time

from textual.app import ComposeResult
from textual.strip import Strip

from ppdl.errors import PdlError, Problem
from ppdl.report import Usage
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import spending
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.screens.base import BaseScreen
from ppdl_tui.serving.server import Server
from ppdl_tui.widgets.bars import notice_lines
from ppdl_tui.widgets.drawing import BOLD, line
from ppdl_tui.widgets.requests import RequestsPanel

_DRAW_SECONDS = 0.2


class ServingScreen(BaseScreen):
    """`told` is where the server puts its notes and errors, from its own thread."""

    scope = "serving"
    AUTO_FOCUS = "RequestsPanel"

    def __init__(self, server: Server, told: list[tuple[str, Problem]]) -> None:
        super().__init__()
        self._address, self._service, self._told = server.address.result(), server.service, told
        self._drawn_at = 0.0
        self._drawn_for: object = None

    def panels(self) -> ComposeResult:
        self._requests = RequestsPanel()
        yield self._requests

    def tick(self, changed: bool) -> None:
        service = self._service
        while self._told:
            severity, problem = self._told.pop(0)
            if not service.editions.broken:  # that stays in view by itself
                self.say(problem.headline, bad=severity != "note")
            changed = True
        if time.monotonic() > self._drawn_at + _DRAW_SECONDS:
            now = service.ended, service.running, service.waiting
            changed |= now != self._drawn_for or bool(service.running)
            self._drawn_at, self._drawn_for = time.monotonic(), now
        super().tick(changed)

    def draw(self) -> None:
        service, palette = self._service, self.palette
        self._requests.show_records(tuple(service.records)[::-1])
        title = line(
            (f"{self._address}/v1", palette.accent),
            *((f"  {name}", palette.warning) for name in sorted(service.stand_ins)),
            (f"  {formats.one_line(', '.join(service.editions.programs))}", palette.text + BOLD),
        )
        cap = service.policy.max_total_cost
        figures = [
            f"{formats.counted(service.ended, 'request')} ended",
            f"{service.running} running",
            *[f"{service.waiting} waiting"] * bool(service.waiting),
            *spending(service.usage, Usage()),
            *([f"cap {formats.dollars(cap)}"] if cap else []),
        ]
        self.status.set_lines([title, line((" · ".join(figures), palette.muted))])

    def remarks(self) -> list[Strip]:
        chosen, broken = self._requests.chosen, list(self._service.editions.broken.values())
        if broken:
            words = f"The last good save is served. {broken[0].headline}"
        elif chosen and chosen.status:
            words = " ".join([*([chosen.problem.headline] if chosen.problem else []), *chosen.warnings])
        else:
            words = " ".join(self.all_advice())
        return notice_lines(words, True, self.palette, self.line_width) if words else []

    def all_advice(self) -> list[str]:
        programs = list(self._service.editions.programs.values())
        return [f"{each.headline}: {each.hint}." for served in programs for each in served.warnings]

    def do_open(self) -> None:
        record = self._requests.chosen
        if record is None or not record.model:
            raise PdlError("This request was turned away, so it has no run." if record else "No request has come yet.")
        if not record.log or not record.log.exists():
            raise PdlError("Its log is no longer kept: see --logs-size." if record.status else "It has not begun yet.")
        self.host.show(OpenRuns.saved(record.log, follow=True))
