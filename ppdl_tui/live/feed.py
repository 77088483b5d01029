"""One setting of a program, run after run."""

import dataclasses
from pathlib import Path
from typing import Any

from ppdl.commands import Command, Stop
from ppdl.errors import PdlError
from ppdl.report import Report
from ppdl_tui.launch import Launch
from ppdl_tui.live.bench import Bench
from ppdl_tui.live.vetting import Broken
from ppdl_tui.state.run import RunState


class LiveFeed:
    """Raises PdlError if a log that the user named cannot be written."""

    def __init__(self, launch: Launch, bench: Bench) -> None:
        self.launch = launch
        self.bench = bench
        self.broken: Broken | None = None
        """Why the last save was not run."""
        self.before: Report | None = None
        """The last answer that an earlier run gave."""
        self.cause = ""
        """Why this run took the place of an earlier one."""
        self.run = bench.start(launch)

    @property
    def state(self) -> RunState:
        return self.run.state

    @property
    def log(self) -> Path | None:
        return self.run.log

    @property
    def seconds(self) -> float:
        return self.run.seconds

    def advance(self) -> bool:
        changed = self.run.advance()
        self.bench.advance()
        return changed

    def send(self, command: Command) -> None:
        if isinstance(command, Stop):
            self.run.stop()
        else:
            self.run.worker.send(command)

    def restart(self, cause: str, **choices: Any) -> None:
        """Raises PdlError, and leaves the run as it is, if the settings are wrong."""
        launch = self.launch.changed(**choices)
        if launch.settings.seed not in (None, self.launch.settings.seed):  # the file of defaults was edited
            self.bench.seed = launch.settings.seed or 0
        report = self.state.report
        self.before = report if report and report.distribution else self.before
        self.launch, self.cause, self.broken = launch, cause, None
        self.bench.retire(self.run)
        try:
            self.run = self.bench.start(launch)
        except PdlError as error:
            self.run = self.bench.start(dataclasses.replace(launch, log=None))
            self.state.advice["log"] = error.problem.headline
