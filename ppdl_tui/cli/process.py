"""What a command without a screen does to its own process: its output, its signals and its end."""

import asyncio
import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator
from typing import IO, TextIO

from ppdl_tui.processes import end_descendants


def reserve_stdout() -> TextIO:
    """Keeps standard output for the report. Whatever else writes there, a child process too, reaches stderr."""
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace")
    os.dup2(2, 1)
    return reserved


@contextlib.contextmanager
def reader_may_leave(output: IO[str]) -> Iterator[None]:
    """A reader that has seen enough is no failure, so the exit status stands."""
    try:
        yield
        output.flush()
    except BrokenPipeError:
        discard_rest(output)


def discard_rest(output: IO[str]) -> None:
    """Or Python would complain, on its way out, of what is still in the buffer."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())


def on_interrupt(stop: Callable[[], object]) -> None:
    """Have Ctrl-C call this on the running loop."""
    loop = asyncio.get_running_loop()

    def handle(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second Ctrl-C ends the process outright
        if not loop.is_closed():
            loop.call_soon_threadsafe(stop)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)


def abandon_work(status: int) -> None:
    """Leave at once: a stopped run may have threads that will not end, and processes that they started."""

    end_descendants(os.getpid())
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
