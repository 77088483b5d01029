"""Runs a program on a thread of its own, and waits for it no longer than a stop or the timeout allows."""

import asyncio
import contextlib
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from typing import cast

from ppdl.basics.commands import Stop
from ppdl.errors import Position
from ppdl.events.bus import Listener
from ppdl.events.types import Event
from ppdl.language.landmarks import first_landmark
from ppdl.report import Report
from ppdl.runs.holding import PATIENCE_SECONDS, Follower, given_up, last_events
from ppdl.runs.run import Run

_POLL_SECONDS = 0.05


def wait_for_run(prepare: Callable[[Listener | None], Run], listener: Listener | None) -> Report:
    """`prepare` makes the run, with the listener that it is given."""
    is_heard = True

    def pass_on(event: Event) -> None:
        if is_heard and listener:
            listener(event)

    run = prepare(pass_on if listener else None)
    follower, thread = Follower(run.settings), _RunThread(run)
    run.post_to(follower.note)
    was_interrupted = False
    try:
        thread.start()
        thread.wait_until(lambda: follower.is_out_of_time)
    except KeyboardInterrupt:
        was_interrupted = True
        thread.stop()
    thread.wait_patiently()
    if follower.is_writing:
        thread.wait_until(lambda: not follower.is_writing)
        thread.wait_patiently()
    if thread.report.done():
        thread.join()  # a daemon that is still there at exit would keep the run's files from being closed
        return thread.report.result()
    is_heard = False
    if follower.report is not None:
        return follower.report
    advice = given_up(thread.holder(), follower.seconds)
    for event in last_events(follower, "interrupted" if was_interrupted else "budget", follower.seconds, advice):
        follower.note(event)
        if listener:
            listener(event)
    return cast(Report, follower.report)


class _RunThread(threading.Thread):
    def __init__(self, run: Run) -> None:
        super().__init__(name="ppdl-run", daemon=True)
        self.report: Future[Report] = Future()
        self._run = run
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = self._runner.get_loop()

    def run(self) -> None:
        try:
            with self._runner:
                outcome = self._runner.run(self._run.execute())
            self.report.set_result(outcome)
        except BaseException as error:
            self.report.set_exception(error)

    def stop(self) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._run.send, Stop())

    def wait_until(self, is_late: Callable[[], bool]) -> None:
        """In short waits, since a Ctrl-C that lands on another thread does not end one."""
        while not self.report.done() and not is_late():
            with contextlib.suppress(TimeoutError):
                self.report.exception(_POLL_SECONDS)

    def wait_patiently(self) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        self.wait_until(lambda: time.monotonic() > deadline)

    def holder(self) -> Position | None:
        innermost = sys._current_frames().get(self.ident or 0)
        frames = traceback.walk_stack(innermost) if innermost else ()
        return first_landmark(" ".join(frame.f_code.co_filename for frame, _ in frames))
