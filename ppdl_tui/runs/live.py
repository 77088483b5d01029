"""One run in a worker: its events are logged as they come, and folded when the screen has time."""

import math
import time
from collections import deque

from ppdl.basics.commands import Command, Pause, Stop
from ppdl.basics.secrets import Secrets
from ppdl.errors import PdlError, Problem, shorten
from ppdl.events.images import ImageUnpacker
from ppdl.events.log import EVENTS, LogWriter
from ppdl.events.types import (
    ActionNoted,
    Advice,
    AnswersLettered,
    ApplyingEnded,
    ContentStored,
    Event,
    PaceChanged,
    RunFinished,
    RunStarted,
)
from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import ReplyStore
from ppdl.runs.applying.steps import begins_writing, has_proposals, why_not_applied
from ppdl.runs.earlier import open_log
from ppdl.runs.near_misses import NearMisses
from ppdl_tui.runs.launch import Launch
from ppdl_tui.runs.proposals import note_newest_proposal
from ppdl_tui.state.run import RunState
from ppdl_tui.system import folders
from ppdl_tui.system.processes import died
from ppdl_tui.worker.messages import RunWanted
from ppdl_tui.worker.spares import Spares

_CLOSING_SECONDS = 5.0
_FOLD_SECONDS = 0.02
_MOST_UNFOLDED = 50_000


class _Countdown:
    """The worker's timeout, as the app follows it. It stands until the run starts, and while that is paused."""

    def __init__(self, seconds: float | None) -> None:
        self.due = math.inf
        self._left = seconds or math.inf

    def is_over(self) -> bool:
        return time.monotonic() > self.due

    def hold(self, held: bool) -> None:
        if self.due < math.inf:
            self._left = self.due - time.monotonic()
        self.due = math.inf if held else time.monotonic() + self._left


class LiveRun:
    """Raises PdlError if a log that the user named cannot be written."""

    def __init__(
        self, launch: Launch, store: ReplyStore, purse: Purse, spares: Spares, paused: bool = False, family: str = ""
    ) -> None:
        self.state = RunState(str(launch.program), launch.settings)
        if launch.earlier and launch.earlier.requests:
            self.state.near_misses = NearMisses(launch.earlier.requests)
        self.reported_at: float | None = None
        """Its worker may stay on after that, to apply the leader."""
        self.ended_at: float | None = None
        """Seconds since the epoch."""
        self._launch = launch
        self._images = ImageUnpacker(as_labels=True)
        self._events: deque[Event] = deque()
        self._named_log = open_log(launch.log, self._advise, launch.earlier) if launch.log else None
        self._own_log = self._open_own_log()
        self.log = launch.log or (self._own_log.path if self._own_log else None)
        self._began = time.monotonic()
        self._timeout = _Countdown(launch.settings.timeout)
        self._retiring = False
        self._is_writing = False
        self.worker = spares.take()
        self.worker.must_finish = lambda: self._is_writing
        wanted = RunWanted(launch.program, launch.settings, paused, family)
        self.worker.begin(wanted, self._receive, self._timeout.is_over, store, purse)

    @property
    def seconds(self) -> float:
        running = self.state.started and not self.state.report
        return max(self.state.time, time.monotonic() - self._began) if running else self.state.time

    @property
    def stands_by(self) -> bool:
        """It has ended, and could apply an answer."""
        report = self.state.report
        if not report or self.worker.ended or (report.applied and not report.not_applied):
            return False
        return has_proposals(report) and not why_not_applied(report)

    @property
    def has_broken_log(self) -> bool:
        """Its log has run out of room, and so could not record what is applied."""
        log = self._named_log or self._own_log
        return bool(log and not log.is_whole)

    def advance(self) -> bool:
        if self.ended_at:
            return False
        if self._retiring and not self.state.open_calls and not self.state.is_applying:
            self.stop()
        ended, changed = self.worker.ended, bool(self._events)
        # A flood of events must leave time for the keyboard.
        until = time.monotonic() + _FOLD_SECONDS
        while self._events and time.monotonic() < until:
            self.state.apply(self._events.popleft())
        if self.state.report and not self.reported_at:
            self.reported_at = time.time()
            self._note_proposals()
        if ended and not self._events:
            self._wind_up()
            return True
        return changed

    def send(self, command: Command) -> None:
        if isinstance(command, Stop):
            self.stop()
        else:
            self.worker.send(command)

    def stop(self) -> None:
        """A worker that does not leave is ended within a second."""
        self.worker.stop()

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
            until = time.monotonic() + _CLOSING_SECONDS
            while not self.ended_at and (time.monotonic() < until or self._is_writing):
                if not self.advance():
                    time.sleep(0.01)
        finally:
            self._wind_up()

    def _receive(self, lines: list[bytes]) -> None:
        events: list[Event] = []
        readable = []
        for line in lines:
            try:
                shown = self._images.restored(line)
                event = EVENTS.decode(shown) if shown else None
            except (ValueError, PdlError) as error:
                events.append(Advice(topic="pipe", message=f"An event could not be read: {error}", code="incomplete"))
                continue
            readable.append(line + b"\n")
            if event and not isinstance(event, ContentStored):  # only the log needs those, and they may be large
                events.append(event)
            if isinstance(event, RunStarted):
                self._began = time.monotonic() - event.time
                self._timeout.hold(False)
            elif isinstance(event, PaceChanged):
                self._timeout.hold(event.pace != "running")
            elif isinstance(event, RunFinished) and has_proposals(event.report):
                self._timeout.hold(True)
            elif isinstance(event, ActionNoted | ApplyingEnded):
                self._is_writing = begins_writing(event)
        self._write(b"".join(readable))
        self._events.extend(events)
        # Holding the pipe holds the worker, so a program that outruns the screen cannot fill the memory.
        while len(self._events) > _MOST_UNFOLDED and not self.worker.outcome.interrupted:
            time.sleep(0.02)

    def _note_proposals(self) -> None:
        """So that `ppdl-tui apply` finds this run, and knows its answers by the letters that the user has seen."""
        if not (self.log and self.state.report and has_proposals(self.state.report)):
            return
        note_newest_proposal(self.log)
        letters = tuple(self.state.answer_letters)
        if letters != tuple(range(len(letters))):
            self._write(f"{EVENTS.encode(AnswersLettered(time=self.state.time, letters=letters))}\n".encode())

    def _write(self, lines: bytes) -> None:
        for log in (self._named_log, self._own_log):
            if log:
                log.write(lines)

    def _wind_up(self) -> None:
        self.worker.end()
        self.state.is_applying = False
        if not self.state.report:
            for event in self.worker.outcome.last_events(self.state, self.seconds, self._death()):
                self.state.apply(event)
                self._write(f"{EVENTS.encode(event)}\n".encode())
            self._note_proposals()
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
        at = next((track.at for track in self.state.tracks if track.in_code), None)
        return died(self.worker.outcome.death, at, words)

    def _advise(self, message: str) -> None:
        self._events.append(Advice(topic="log", message=message, code="incomplete"))

    def _open_own_log(self) -> LogWriter | None:
        try:
            return open_log(folders.new_run_log(self._launch.program), self._advise, self._launch.earlier)
        except PdlError as error:
            if not self._named_log:
                self._advise(f"This run is not logged: {error.problem.message}.")
            return None
