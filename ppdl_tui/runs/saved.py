"""A run that is read from its log, and may still be going on."""

import time
from collections.abc import Iterator
from pathlib import Path

from ppdl.errors import PdlError, Position, Problem
from ppdl.events.log import LogReader
from ppdl.events.types import Advice, Event, RunFinished
from ppdl_tui.state.run import RunState

_FOLD_SECONDS = 0.03


class SavedRun:
    """A log, read a slice at a time. Raises PdlError if it is none."""

    def __init__(self, log: Path, follow: bool = False) -> None:
        self.log, self.following = log, follow
        self._begin()
        if self.state.report and not self.state.started:
            raise PdlError(Problem("this log holds no run", Position(str(log))))

    def _begin(self) -> None:
        self.state = RunState(self.log.name)
        self._reader = LogReader(self.log, labels_images=True)
        self._events: Iterator[Event] | None = None
        self._writer_gone = False
        self._fold()

    @property
    def seconds(self) -> float:
        return self.state.time

    @property
    def is_reading(self) -> bool:
        """Some of the lines that are there have not been folded yet."""
        return self._events is not None

    def advance(self) -> bool:
        """Fold the events that have come. True if the state changed."""
        try:
            if self.following and (self._reader.replaced() or self._grew_after_all()):
                self._begin()
                return True
            # What was applied is told after the report.
            return (not self.state.report or self.is_reading) and self._fold()
        except PdlError as error:
            self._end(error.problem.headline)
            return True

    def _grew_after_all(self) -> bool:
        """A copy that is still being made has no run to hold its lock."""
        return self._writer_gone and not self._events and next(self._reader.new_events(), None) is not None

    def _fold(self) -> bool:
        if self.following and self.log.is_file() and not self.log.stat().st_size:
            return False  # its run has only just opened it
        if not self._events:
            # Asked before reading, so that a run's last lines are not missed.
            self._writer_gone = self.following and self._reader.abandoned()
            self._events = self._reader.new_events()
        until, changed = time.monotonic() + _FOLD_SECONDS, False
        try:
            for event in self._events:
                self.state.apply(event)
                changed = True
                if time.monotonic() > until:
                    return True
        except PdlError as error:
            if not self.state.started:
                raise
            self._end(f"{error.problem.headline}. This is the run up to there.")
        self._events = None
        if self._writer_gone:
            self._end("The log ends before its run did, and nothing writes to it any more: the run was killed.")
        elif not self.following:
            self._end("The log ends before its run did: the run was killed, or is still going (see --follow).")
        return changed or bool(self.state.report)

    def _end(self, message: str) -> None:
        if not self.state.report:
            self.state.apply(Advice(topic="log", message=message, code="incomplete"))
            self.state.apply(RunFinished(report=self.state.report_so_far("interrupted")))
