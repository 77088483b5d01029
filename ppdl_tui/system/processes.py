"""Our own processes: starting one, and ending it with all that it started.

psutil is imported late, since the first frame does not need it.
"""

import contextlib
import gc
import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO

from ppdl.errors import Position, Problem

if TYPE_CHECKING:
    from psutil import Process

_DYING_SECONDS = 1.0
_HALTING_SECONDS = 0.1
_SET_PARENT_DEATH_SIGNAL = 1
_ADOPT_ORPHANS = 36
_MANY_FILES = 8192


def command_for(module: str) -> list[str]:
    # -P keeps a user's `random.py` from standing in for the real one.
    return [sys.executable, "-P", "-m", module]


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Standard input and output, which the user's program and its children can then no longer get at."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def die_with_parent(at_once: bool = True) -> None:
    """On Linux, even while an expression keeps the interpreter lock. If not at once, then after a second."""
    if sys.platform == "linux":
        import ctypes

        libc = ctypes.CDLL(None)
        if not at_once:
            # The handler must be in C. It is called with the signal's number, 1, and the alarm ends the process.
            libc.signal(signal.SIGHUP, libc.alarm)
        libc.prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL if at_once else signal.SIGHUP)


def adopt_orphans() -> None:
    """On Linux, a descendant whose parent has died becomes our child, and so can still be found."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1)


def allow_many_files() -> None:
    """macOS allows 256 at first, and a request takes two."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = _MANY_FILES if hard == resource.RLIM_INFINITY else min(hard, _MANY_FILES)
        if 0 <= soft < most:
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


def collect_garbage_seldom() -> None:
    """At Python's pace, a tenth of starting up and of a large run goes to finding none."""
    gc.set_threshold(100_000, 10, 10)


def collect_a_little_garbage() -> None:
    """For a screen to call between keys. Python's own step, when it came, would hold one up for a tenth of a second."""
    young, _, steps = gc.get_count()
    if young > 3000:
        gc.collect(2 if steps > 300 else 1)


def flush_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError, AttributeError):  # users' code may have closed or replaced it
            stream.flush()


def cause_of_death(exit_code: int) -> str:
    return f"exit status {exit_code}" if exit_code >= 0 else f"signal {-exit_code}, {signal.strsignal(-exit_code)}"


def died(cause: str, at: Position | None = None, last_words: str = "") -> Problem:
    hint = f"it last wrote: {last_words}" if last_words else "a code block may have crashed it, or memory ran out"
    return Problem(f"the process that ran the program died ({cause})", at, hint)


def descendants(pid: int) -> list["Process"]:
    import psutil

    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def end_all(processes: Sequence["Process"]) -> None:
    """Returns once they are dead, which a signal alone does not ensure. psutil checks that an id is still theirs."""
    import psutil

    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + _DYING_SECONDS
    for process in processes:
        with contextlib.suppress(psutil.Error):
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.002)


def end_descendants(pid: int) -> None:
    """Commands run in sessions of their own, so a signal to the worker's group would miss them."""
    end_all(descendants(pid))


def end_with_descendants(pid: int) -> None:
    """It is halted first, so that it starts nothing new and leaves no half of a line in a log."""
    import psutil

    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        process.suspend()
        deadline = time.monotonic() + _HALTING_SECONDS
        while process.status() not in (psutil.STATUS_STOPPED, psutil.STATUS_ZOMBIE) and time.monotonic() < deadline:
            time.sleep(0.001)
        end_descendants(pid)
        process.kill()


def end_group(leader: int) -> None:
    """The group also holds processes whose parent has already gone."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
