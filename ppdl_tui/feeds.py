"""Where a screen's run comes from: a worker process, or recorded events."""

import dataclasses
import os
import time
from collections import deque
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Protocol

from ppdl.commands import Stop
from ppdl.errors import PdlError, Problem, shorten
from ppdl.events.log import EVENTS, LogWriter
from ppdl.events.types import Advice, Event, RunFinished, RunStarted
from ppdl.secrets import Secrets
from ppdl_tui import folders
from ppdl_tui.launch import Launch
from ppdl_tui.state.findings import report_so_far
from ppdl_tui.state.run import RunState, fold
from ppdl_tui.worker.process import Worker

_STOP_SECONDS = 1.0
_FOLD_SECONDS = 0.04
_RUN_NUMBERS = count(1)


class Feed(Protocol):
    state: RunState

    @property
    def seconds(self) -> float:
        """What the run's clock shows."""

    def advance(self) -> bool:
        """Fold the events that have come. True if the state changed."""


class RecordedFeed:
    def __init__(self, events: Iterable[Event]) -> None:
        self.state = fold(events)

    @property
    def seconds(self) -> float:
        return self.state.time

    def advance(self) -> bool:
        return False


class LiveFeed:
    """Runs a program in a worker and logs it. Raises PdlError if a log that the user named cannot be written."""

    def __init__(self, launch: Launch) -> None:
        self._launch = launch
        self._start()

    def _start(self) -> None:
        self._events: deque[Event] = deque()
        self._log = self._open_log()
        self.state = RunState(str(self._launch.program), self._launch.settings)
        self._began = time.monotonic()
        self._deadline: float | None = None
        self._worker = Worker(self._launch, self._receive)

    @property
    def log(self) -> Path | None:
        return self._log.path if self._log else None

    @property
    def seconds(self) -> float:
        running = self.state.started and not self.state.report
        return max(self.state.time, time.monotonic() - self._began) if running else self.state.time

    def advance(self) -> bool:
        if self._deadline and time.monotonic() > self._deadline and not self.state.report:
            self._worker.end()
        ended, changed = self._worker.ended, bool(self._events)
        # A flood of events must leave time for the keyboard.
        until = time.monotonic() + _FOLD_SECONDS
        while self._events and time.monotonic() < until:
            self.state.apply(self._events.popleft())
        if ended and not self._events and not self.state.report:
            self._finish_for_worker()
            return True
        return changed

    def stop(self) -> None:
        """A worker that has not answered within a second is ended."""
        if not self.state.report and not self._deadline:
            self._worker.send(Stop())
            self._deadline = time.monotonic() + _STOP_SECONDS

    def run_again(self, new_seed: bool) -> None:
        seed = None if new_seed else self.state.settings.seed
        self.close()
        self._launch = dataclasses.replace(self._launch, settings=dataclasses.replace(self._launch.settings, seed=seed))
        self._start()

    def close(self) -> None:
        """Afterwards the state has a report, and no process of the run is left."""
        try:
            self.stop()
            until = time.monotonic() + 5 * _STOP_SECONDS
            while not self.state.report and time.monotonic() < until:
                if not self.advance():
                    time.sleep(0.01)
        finally:
            self._worker.end()
            if self._log:
                self._log.close()

    def _receive(self, line: bytes) -> None:
        try:
            event = EVENTS.decode(line)
        except (ValueError, PdlError) as error:
            self._events.append(Advice(topic="pipe", message=f"An event could not be read: {error}"))
            return
        if isinstance(event, RunStarted):
            self._began = time.monotonic() - event.time
        if self._log:
            self._log.write(line)
        self._events.append(event)

    def _finish_for_worker(self) -> None:
        if self._deadline:
            report = report_so_far(self.state, "interrupted")
        else:
            secrets = Secrets()
            secrets.learn([self._launch.settings.data])
            for text in self.state.sources.values():
                secrets.learn_from_source(text)
            words = shorten(secrets.hide(self._worker.last_words), 300)
            problem = Problem(
                f"the process that ran the program died ({self._worker.cause_of_death})",
                hint=f"it last wrote: {words}" if words else "a code block may have crashed it, or memory ran out",
            )
            report = report_so_far(self.state, "failed", problem)
        event = RunFinished(time=self.seconds, report=report)
        self.state.apply(event)
        if self._log:
            self._log(event)

    def _open_log(self) -> LogWriter | None:
        def advise(message: str) -> None:
            self._events.append(Advice(topic="log", message=message))

        if self._launch.log:
            return LogWriter(self._launch.log, advise)
        name = f"{time.strftime('%Y%m%d-%H%M%S')}-{self._launch.program.stem[:60]}-{os.getpid()}-{next(_RUN_NUMBERS)}"
        try:
            return LogWriter(folders.runs_folder() / f"{name}.jsonl", advise)
        except PdlError as error:
            advise(f"This run is not logged: {error.problem.message}.")
            return None
