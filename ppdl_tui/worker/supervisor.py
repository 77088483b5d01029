"""Our end of a child process that runs users' programs: its pipes, its time, its death, and its descendants.

`10 ** 10 ** 9` or a regular expression can keep the interpreter lock for hours, and no thread or signal handler of the
same process gets to act meanwhile. Only another process can end that.
"""

import contextlib
import math
import os
import pickle
import queue
import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any, Protocol

from ppdl.basics.commands import Stop
from ppdl.errors import Position, Problem
from ppdl.events.types import Event
from ppdl.report import Status
from ppdl.runs.holding import PATIENCE_SECONDS, given_up, last_events
from ppdl.runs.summary import Summary
from ppdl_tui.system.interrupts import POLL_SECONDS
from ppdl_tui.system.own_settings import with_fixed_hashes
from ppdl_tui.system.processes import cause_of_death, command_for, descendants, end_all, end_group, end_with_descendants
from ppdl_tui.worker import messages
from ppdl_tui.worker.inbox import Inbox

_CENSUS_SECONDS = 0.5
_LEAVING_SECONDS = 3.0
"""For one that has stopped, to close its files and free its memory."""


class Child(Protocol):
    """As `subprocess.Popen` has it. Orders go to `stdin`, lines come from `stdout`, and stack dumps from `stderr`."""

    pid: int
    stdin: IO[Any] | None
    stdout: IO[Any] | None
    stderr: IO[Any] | None

    def wait(self) -> int: ...


def spawned() -> Child:
    """A new Python, apart from the terminal, that waits to be told what to run."""
    command, pipe = command_for("ppdl_tui.worker.entry"), subprocess.PIPE
    return subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, env=with_fixed_hashes(), start_new_session=True
    )


@dataclass(slots=True)
class Outcome:
    interrupted: bool = False
    given_up: bool = False
    holder: Position | None = None
    """The line that it was busy with when it was given up."""
    death: str = ""
    """How the process died, if it did so by itself before its work was done."""

    def last_events(self, summary: Summary, seconds: float, crash: Problem) -> list[Event]:
        """For a run that did not live to report. `crash` is what to say if the process died."""
        advice = given_up(self.holder, seconds) if self.given_up else None
        status: Status = "budget" if self.given_up else "failed"
        if self.interrupted:
            status = "interrupted"
        return last_events(summary, status, seconds, advice, crash if self.death else None)


class Supervisor:
    """The callbacks are called from its threads. The child is given up if it goes on for long after `stop`, or after
    `is_late` has become true, but never while `must_finish` is."""

    def __init__(
        self,
        child: Child,
        on_events: Callable[[list[bytes]], None] = lambda lines: None,
        on_notice: Callable[[messages.Notice], None] = lambda notice: None,
        is_late: Callable[[], bool] = lambda: False,
        must_finish: Callable[[], bool] = lambda: False,
    ) -> None:
        self.on_events, self.on_notice, self.is_late = on_events, on_notice, is_late
        self.must_finish = must_finish
        self.outcome = Outcome()
        self.over = threading.Event()
        """Its work is done, or never will be, and all that it told has been handed on."""
        self._child = child
        self._family: list[Any] = []
        self._deadline = math.inf
        self._is_done = self._is_killed = False
        self._exited = threading.Event()
        self._tail = b""
        self._orders: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        inbox = Inbox(lambda lines: self.on_events(lines), self._note)
        self._readers = [_thread(_read, child.stdout, inbox.write), _thread(_read, child.stderr, self._keep_tail)]
        _thread(self._write)
        _thread(self._watch)
        self._undertaker = _thread(self._await_death)

    @property
    def ended(self) -> bool:
        return not self._undertaker.is_alive()

    @property
    def last_words(self) -> str:
        return self._tail.decode(errors="replace").strip().rpartition("\n")[2]

    def send(self, order: object) -> None:
        self._orders.put(pickle.dumps(order))

    def stop(self) -> None:
        if not self.outcome.interrupted:
            self.outcome.interrupted = True
            self.send(Stop())

    def wait(self, seconds: float) -> bool:
        """For its end. False if that has not come."""
        self._undertaker.join(seconds)
        return self.ended

    def kill(self) -> None:
        if not self._exited.is_set():
            self._is_killed = True
            end_with_descendants(self._child.pid)

    def _note(self, notice: messages.Notice) -> None:
        if not isinstance(notice, messages.Done):
            self.on_notice(notice)
            return
        self._is_done, self._deadline = True, math.inf
        if notice.is_stuck:
            self.kill()
        self.over.set()

    def _write(self) -> None:
        assert self._child.stdin
        with contextlib.suppress(OSError), self._child.stdin as pipe:
            while (order := self._orders.get()) is not None:
                pipe.write(order)
                if self._orders.empty():
                    pipe.flush()

    def _keep_tail(self, chunk: bytes) -> None:
        self._tail = (self._tail + chunk)[-32_768:]

    def _watch(self) -> None:
        counted_at = time.monotonic()
        while not self._exited.wait(POLL_SECONDS):
            now = time.monotonic()
            if self.must_finish():
                self._deadline = math.inf
            elif self._deadline == math.inf and (self.outcome.interrupted or self.is_late()):
                self._deadline = now + (_LEAVING_SECONDS if self._is_done else PATIENCE_SECONDS)
            if now > self._deadline:
                self._give_up()
            elif now > counted_at + _CENSUS_SECONDS:
                counted_at = now
                # Once it has crashed, nothing tells whose its orphans were.
                self._family = descendants(self._child.pid) or self._family

    def _give_up(self) -> None:
        from ppdl_tui.worker.holders import holder_of

        if not self._is_done:
            self.outcome.given_up = True
            self.outcome.holder = holder_of(self._child.pid, lambda: self._tail)
        self.kill()

    def _await_death(self) -> None:
        exit_code = self._child.wait()
        self._exited.set()
        end_group(self._child.pid)
        self._orders.put(None)
        for reader in self._readers:
            reader.join(0 if self._is_done else 1)  # a fork in a user's code can keep a pipe open
        if self._is_killed or not self._is_done:
            end_all(self._family)
        if not (self._is_done or self._is_killed):
            self.outcome.death = cause_of_death(exit_code)
        self.on_events, self.on_notice, self.is_late = lambda lines: None, lambda notice: None, lambda: False
        self.over.set()


def _read(pipe: IO[bytes], take: Callable[[bytes], None]) -> None:
    with pipe:
        while chunk := os.read(pipe.fileno(), 1 << 16):
            take(chunk)


def _thread(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread
