"""Does a command's work in a fork, so that this process can end it whatever it is doing.

`10 ** 10 ** 9` or a regular expression can keep the interpreter lock for hours, and no thread or signal handler of the
same process gets to act meanwhile. A fork has the command's terminal, input and imports, and costs milliseconds.
"""

import contextlib
import os
import select
import signal
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NoReturn

from ppdl.errors import Position
from ppdl.runs.holding import PATIENCE_SECONDS
from ppdl_tui.system.interrupts import POLL_SECONDS, Interrupts
from ppdl_tui.system.processes import (
    cause_of_death,
    die_with_parent,
    end_descendants,
    flush_files_at_exit,
    flush_output,
)
from ppdl_tui.worker.holders import answer_when_asked, holder_of
from ppdl_tui.worker.lines import LineBuffer

Tell = Callable[[bytes], None]
"""Takes one line, without its break."""
Work = Callable[[Tell, Interrupts], bool]
"""Gives whether it was cut short, and so may have left threads and processes running."""

FORKS = sys.platform != "win32"

_COMPLETE, _CUT_SHORT = b"\0complete", b"\0cut short"
_EXIT_POLL_SECONDS = 0.002


@dataclass(slots=True)
class Aftermath:
    interrupted: bool = False
    given_up: bool = False
    holder: Position | None = None
    death: str = ""
    """How the process died, if it did so by itself before the work was done."""


@contextlib.contextmanager
def watched(
    work: Work, hear: Tell, is_late: Callable[[], bool], prepare: Callable[[], object] | None = None
) -> Iterator[Aftermath]:
    """The body runs once the work is over, while the fork is still on its way out. Call it before any thread starts.

    Work is given up if it goes on for long after an interrupt, or after `is_late` has become true. `prepare`
    runs here while the fork begins, and must be brief.
    """
    interrupts = Interrupts()
    if sys.platform == "win32":
        interrupts.only_once = True
        work(hear, interrupts)
        yield Aftermath(interrupts.came)
    else:
        fork = _Fork(work, hear, interrupts)
        if prepare:
            prepare()
        outcome = fork.watch(is_late)
        interrupts.only_once = True  # printing may block, and nobody watches this process
        yield outcome
        flush_output()
        fork.see_off(is_late)


if sys.platform != "win32":

    class _Fork:
        def __init__(self, work: Work, hear: Tell, interrupts: Interrupts) -> None:
            self._hear, self._interrupts = hear, interrupts
            (self._lines, lines), (self._dumps, dumps) = os.pipe(), os.pipe()
            flush_output()
            parent, self._pid = os.getpid(), os.fork()
            for unused in (lines, dumps) if self._pid else (self._lines, self._dumps):
                os.close(unused)
            if not self._pid:
                die_with_parent()
                if os.getppid() != parent:
                    os._exit(1)
                answer_when_asked(dumps)
                _serve(work, lines, interrupts)
            self._unread, self._dumped, self._last_word = LineBuffer(), b"", b""
            self._exit_code: int | None = None

        def watch(self, is_late: Callable[[], bool]) -> Aftermath:
            outcome, deadline = Aftermath(), None
            while not self._last_word and not self._has_exited():
                self._listen(POLL_SECONDS)
                if self._interrupts.came and not outcome.interrupted:
                    outcome.interrupted = True
                    os.kill(self._pid, signal.SIGTERM)
                if not deadline and (outcome.interrupted or is_late()):
                    deadline = time.monotonic() + PATIENCE_SECONDS
                if deadline and time.monotonic() > deadline and not self._last_word:
                    outcome.given_up, outcome.holder = True, holder_of(self._pid, self._dump)
                    self._end()
            while not self._last_word and self._listen(0):
                pass
            if self._last_word == _CUT_SHORT:
                self._end()
            elif not self._last_word and not outcome.given_up:
                outcome.death = cause_of_death(self._exit_code or 0)
            return outcome

        def see_off(self, is_late: Callable[[], bool]) -> None:
            """It leaves as any Python process does, so that the files which users' code left open are written."""
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not self._has_exited():
                time.sleep(_EXIT_POLL_SECONDS)
                if time.monotonic() > deadline and (self._interrupts.came or is_late()):
                    self._end()

        def _listen(self, seconds: float) -> bool:
            """False if nothing came."""
            if not select.select([self._lines], [], [], seconds)[0]:
                return False
            for line in self._unread.completed_by(chunk := os.read(self._lines, 1 << 16)):
                if line in (_COMPLETE, _CUT_SHORT):
                    self._last_word = line
                else:
                    self._hear(line)
            if not chunk:
                time.sleep(_EXIT_POLL_SECONDS)
            return bool(chunk)

        def _dump(self) -> bytes:
            if select.select([self._dumps], [], [], 0)[0]:
                self._dumped += os.read(self._dumps, 1 << 16)
            return self._dumped

        def _has_exited(self, flags: int = os.WNOHANG) -> bool:
            if self._exit_code is None:
                pid, status = os.waitpid(self._pid, flags)
                if pid and not os.WIFSTOPPED(status):
                    self._exit_code = os.waitstatus_to_exitcode(status)
            return self._exit_code is not None

        def _end(self) -> None:
            """It is halted first, so that it starts nothing new and leaves no half of a line in a log."""
            if self._has_exited():
                return
            os.kill(self._pid, signal.SIGSTOP)
            if not self._has_exited(os.WUNTRACED):
                end_descendants(self._pid)
                os.kill(self._pid, signal.SIGKILL)
                self._has_exited(0)

    def _serve(work: Work, lines: int, interrupts: Interrupts) -> NoReturn:
        def tell(line: bytes) -> None:
            unsent = memoryview(line + b"\n")
            try:
                while unsent:
                    unsent = unsent[os.write(lines, unsent) :]
            except BrokenPipeError:
                os._exit(1)

        os.register_at_fork(after_in_child=interrupts.give_back)  # or multiprocessing could not end its workers
        flush_files_at_exit()
        was_cut_short = work(tell, interrupts)
        flush_output()
        tell(_CUT_SHORT if was_cut_short else _COMPLETE)
        if was_cut_short:
            # The watchdog ends it, with the processes that it started. If it left now, nothing would tell which.
            time.sleep(60)
        # In a cycle, which the frozen collector leaves alone: freeing a run's data would only delay the end.
        kept: list[object] = [work]
        kept.append(kept)
        sys.exit(0)
