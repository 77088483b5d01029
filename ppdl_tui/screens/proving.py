"""A file's theorems as the agent goes through them, and the proofs as a diff."""

import threading
import time

from textual.app import ComposeResult
from textual.strip import Strip

from ppdl.errors import PdlError
from ppdl.report import Usage
from ppdl_tui.reports.summaries import spending
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.runs.proving import Proving
from ppdl_tui.screens.base import BaseScreen
from ppdl_tui.state.story import Kind, Passage
from ppdl_tui.widgets.bars import notice_lines
from ppdl_tui.widgets.drawing import BOLD, line
from ppdl_tui.widgets.reading import ReadingPanel
from ppdl_tui.widgets.theorems import TheoremsPanel

_READ_SECONDS = 0.4
_DIFF_KINDS: dict[str, Kind] = {"+": "added", "-": "removed"}


class ProvingScreen(BaseScreen):
    scope = "proving"
    AUTO_FOCUS = "TheoremsPanel"

    def __init__(self, proving: Proving) -> None:
        super().__init__()
        self._proving, self._read_at, self._goes_on = proving, 0.0, True
        self._writer: threading.Thread | None = None
        self._drawn_proofs = -1

    def panels(self) -> ComposeResult:
        self._theorems, self._diff = TheoremsPanel(), ReadingPanel()
        yield from (self._theorems, self._diff)

    def tick(self, changed: bool) -> None:
        if self._goes_on and time.monotonic() > self._read_at + _READ_SECONDS:
            self._read_at, self._goes_on, changed = time.monotonic(), self._proving.advance(), True
        super().tick(changed)

    def draw(self) -> None:
        proving, palette = self._proving, self.palette
        self._theorems.standings = tuple(proving.standings())
        if (proved := len(proving.file.proofs)) != self._drawn_proofs:
            rows = proving.file.diff().splitlines()[2:] or ["No proof has been found yet."]
            passages = [Passage(_DIFF_KINDS.get(row[0], "fact"), row) for row in rows]
            self._drawn_proofs, self._diff.passages = proved, passages
        for panel in (self._theorems, self._diff):
            panel.redraw()
        self._diff.entitle("proofs, as a diff")
        figures = [f"{proved} of {len(proving.file.chosen)} proved", *spending(proving.spent, Usage())]
        title = line(
            (proving.file.path.name, palette.text + BOLD),
            (f"  {proving.label}", palette.warning),
            ("  ● running", palette.accent) if self._goes_on else ("  ■ ended", palette.muted),
        )
        self.status.set_lines([title, line((" · ".join(figures), palette.muted))])

    def remarks(self) -> list[Strip]:
        problem, chosen = self._proving.background.problem, self._theorems.standings[self._theorems.cursor]
        words = f"{problem.headline} {problem.hint}" if problem else chosen.remark
        words = " ".join(filter(None, [words, *self._proving.about_the_rest]))
        return notice_lines(words, True, self.palette, self.line_width) if words else []

    def all_advice(self) -> list[str]:
        return self._proving.about_the_rest

    def allows(self, name: str) -> bool:
        if name == "write":
            return bool(self._proving.file.proofs) and not (self._writer and self._writer.is_alive())
        return self._goes_on if name == "stop" else super().allows(name)

    def do_stop(self) -> None:
        self._proving.background.stop()

    def do_open(self) -> None:
        log = self._proving.log_of(self._proving.file.chosen[self._theorems.cursor])
        if not log.exists():
            raise PdlError("The agent has not begun on this theorem.")
        self.host.show(OpenRuns.saved(log, follow=True))

    def do_write(self) -> None:
        def write() -> None:
            try:
                said, is_bad = self._proving.write(), False
            except PdlError as error:
                said, is_bad = f"{error.problem.headline}. {error.problem.hint}", True
            self.call_later(self.say, said, is_bad)

        self.say("Compiling the file with the proofs…")
        self._writer = threading.Thread(target=write)  # no daemon: quitting waits for it
        self._writer.start()
