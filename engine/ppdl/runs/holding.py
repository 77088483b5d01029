"""A run that no longer answers: how long it is waited for, and what is said when it is given up."""

import math
import time

from ppdl.errors import Position, Problem
from ppdl.events.types import Advice, Event, ParticlesAdded, RunFinished
from ppdl.report import Status
from ppdl.runs.applying.steps import has_proposals
from ppdl.runs.summary import Summary
from ppdl.settings import Settings

PATIENCE_SECONDS = 0.6
"""After a stop or a timeout. The rest of the second goes to finding the holder, ending it, and reporting."""


def given_up(holder: Position | None, time: float) -> Advice:
    subject = f"{holder}: this" if holder else "The program"
    message = f"{subject} kept the run from stopping, so it was abandoned. The report is of what was known by then."
    return Advice(time=time, topic="held", message=message, code="abandoned")


def last_events(
    summary: Summary, status: Status, seconds: float, advice: Advice | None = None, problem: Problem | None = None
) -> list[Event]:
    """Those that the run could not send itself. The last has its report."""
    summary.time = max(summary.time, seconds)
    report = summary.report_so_far(status, advice.message if advice else "", problem)
    return [*filter(None, [advice]), RunFinished(time=seconds, report=report)]


class Follower(Summary):
    """For one who waits for a run, and hears only what `Run.post_to` tells."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._made_at = self._began_at = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._made_at

    @property
    def is_out_of_time(self) -> bool:
        is_applying = self.report and has_proposals(self.report)  # that is not on the run's time
        return not is_applying and time.monotonic() > self._began_at + (self.settings.timeout or math.inf)

    def note(self, event: Event) -> None:
        super().note(event)
        if isinstance(event, ParticlesAdded) and self._began_at == self._made_at:
            self._began_at = time.monotonic()
