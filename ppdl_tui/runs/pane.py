"""A pane: the place of one run on the screen. A live one stays while run after run takes its turn there."""

import dataclasses
from typing import NamedTuple

from ppdl.errors import Problem
from ppdl.report import Report
from ppdl_tui.runs.launch import Launch
from ppdl_tui.runs.live import LiveRun
from ppdl_tui.runs.saved import SavedRun
from ppdl_tui.state.run import RunState


class Broken(NamedTuple):
    problem: Problem
    text: str
    """Of the file that the problem is in."""


class Pane:
    def __init__(self, run: LiveRun | SavedRun) -> None:
        self.run = run
        self.broken: Broken | None = None
        """Why the last save was not run."""
        self.before: Report | None = None
        """The last answer that an earlier run gave."""
        self.cause = ""
        """Why this run took the place of an earlier one."""

    @property
    def state(self) -> RunState:
        return self.run.state

    def merge_anew(self, way: str | None) -> None:
        """Of a run that has ended, from the results alone."""
        state = self.state
        state.settings = dataclasses.replace(state.settings, merge=way, merge_by=None)
        if state.report:
            report = state.conclusion(state.groups_by(way)).put_into(state.report)
            # The fit that gave the chance was made for the other way of merging.
            state.take_report(
                dataclasses.replace(report, fields=state.fields_in(report.distribution), chance_right=None)
            )


class LivePane(Pane):
    run: LiveRun

    def __init__(self, launch: Launch, run: LiveRun) -> None:
        super().__init__(run)
        self.launch = launch

    def merge_anew(self, way: str | None) -> None:
        """Later runs keep to it."""
        self.launch = self.launch.changed(merge=way or "", merge_by="")
        super().merge_anew(way)

    def replace(self, launch: Launch, run: LiveRun, cause: str) -> None:
        report = self.state.report
        self.before = report if report and report.distribution else self.before
        run.state.letters = self.state.letters.for_the_next_run()
        self.launch, self.run, self.cause, self.broken = launch, run, cause, None
