"""One run in a worker: its events are logged as they come, and folded when the screen has time."""

import os
import time
from collections import deque
from itertools import count

from ppdl.commands import Pause, Stop
from ppdl.errors import PdlError, Problem, shorten
from ppdl.events.log import EVENTS, LogWriter
from ppdl.events.types import Advice, Event, RunFinished, RunStarted
from ppdl.models.recording import Recording
from ppdl.runs.earlier import open_log
from ppdl.secrets import Secrets
from ppdl_tui import folders
from ppdl_tui.launch import Launch
from ppdl_tui.state import findings
from ppdl_tui.state.run import RunState
from ppdl_tui.worker.process import Worker
from ppdl_tui.worker.spawn import Child

_STOP_SECONDS = 1.0
_FOLD_SECONDS = 0.02
_MOST_UNFOLDED = 50_000
_RUN_NUMBERS = count(1)


class LiveRun:
    """Raises PdlError if a log that the user named cannot be written."""

    def __init__(self, launch: Launch, recording: Recording, child: Child) -> None:
        self.state = RunState(str(launch.program), launch.settings)
        self.ended_at: float | None = None
        """Seconds since the epoch."""
        self._launch = launch
        self._events: deque[Event] = deque()
        self._named_log = open_log(launch.log, self._advise, launch.earlier) if launch.log else None
        self._own_log = self._open_own_log()
        self.log = launch.log or (self._own_log.path if self._own_log else None)
        self._began = time.monotonic()
        self._deadline: float | None = None
        self._retiring = False
        self.worker = Worker(launch, self._receive, recording, child)

    @property
    def seconds(self) -> float:
        running = self.state.started and not self.state.report
        return max(self.state.time, time.monotonic() - self._began) if running else self.state.time

    def advance(self) -> bool:
        if self.ended_at:
            return False
        if self._retiring and not self.state.open_calls:
            self.stop()
        if self._deadline and time.monotonic() > self._deadline:
            self.worker.end(wait=False)
        ended, changed = self.worker.ended, bool(self._events)
        # A flood of events must leave time for the keyboard.
        until = time.monotonic() + _FOLD_SECONDS
        while self._events and time.monotonic() < until:
            self.state.apply(self._events.popleft())
        if ended and not self._events:
            self._wind_up()
            return True
        return changed

    def stop(self) -> None:
        """A worker that has not left within a second is ended."""
        if not self._deadline:
            self.worker.send(Stop())
            self._deadline = time.monotonic() + _STOP_SECONDS

    def retire(self) -> None:
        """Make way for another run, but let the calls in flight finish: that run may need them."""
        self._retiring = True
        self.worker.send(Pause())
        if self._named_log:
            self._named_log.close()

    def close(self) -> None:
        """Afterwards the state has a report, and no process of the run is left."""
        try:
            self.stop()
            until = time.monotonic() + 5 * _STOP_SECONDS
            while not self.state.report and time.monotonic() < until:
                if not self.advance():
                    time.sleep(0.01)
        finally:
            self._wind_up()

    def _receive(self, line: bytes) -> None:
        try:
            event = EVENTS.decode(line)
        except (ValueError, PdlError) as error:
            self._events.append(Advice(topic="pipe", message=f"An event could not be read: {error}"))
            return
        if isinstance(event, RunStarted):
            self._began = time.monotonic() - event.time
        self._write(line)
        self._events.append(event)
        # Holding the pipe holds the worker, so a program that outruns the screen cannot fill the memory.
        while len(self._events) > _MOST_UNFOLDED and not self._deadline:
            time.sleep(0.02)

    def _write(self, line: bytes) -> None:
        for log in (self._named_log, self._own_log):
            if log:
                log.write(line)

    def _wind_up(self) -> None:
        self.worker.end()
        if not self.state.report:
            problem = None if self._deadline else self._death()
            report = findings.report_so_far(self.state, "failed" if problem else "interrupted", problem)
            event = RunFinished(time=self.seconds, report=report)
            self.state.apply(event)
            self._write(f"{EVENTS.encode(event)}\n".encode())
        for log in (self._named_log, self._own_log):
            if log:
                log.close()
        self.ended_at = self.ended_at or time.time()

    def _death(self) -> Problem:
        secrets = Secrets()
        secrets.learn([self._launch.settings.data])
        for text in self.state.sources.values():
            secrets.learn_from_source(text)
        words = shorten(secrets.hide(self.worker.last_words), 300)
        return Problem(
            f"the process that ran the program died ({self.worker.cause_of_death})",
            next((track.at for track in self.state.tracks if track.in_code), None),
            hint=f"it last wrote: {words}" if words else "a code block may have crashed it, or memory ran out",
        )

    def _advise(self, message: str) -> None:
        self._events.append(Advice(topic="log", message=message))

    def _open_own_log(self) -> LogWriter | None:
        name = f"{time.strftime('%Y%m%d-%H%M%S')}-{self._launch.program.stem[:60]}-{os.getpid()}-{next(_RUN_NUMBERS)}"
        try:
            return LogWriter(folders.runs_folder() / f"{name}.jsonl", self._advise)
        except PdlError as error:
            if not self._named_log:
                self._advise(f"This run is not logged: {error.problem.message}.")
            return None
