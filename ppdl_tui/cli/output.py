"""What a command without a screen does to its own process: its output and its end."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import IO, TextIO

from ppdl_tui.system.processes import end_descendants, flush_output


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


def write_printed(stream: str, text: str) -> None:
    """Passes on what a program prints to "stdout" or "stderr"."""
    from ppdl_tui.reports.formats import printable  # --help does without it

    file = getattr(sys, stream)
    with reader_may_leave(file):
        print(printable(text) if file.isatty() else text, end="", file=file)


def discard_rest(output: IO[str]) -> None:
    """Or Python would complain, on its way out, of what is still in the buffer."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())


def abandon_work(status: int) -> None:
    """Where a stopped run was in this very process, it may have left threads that will not end, and processes."""
    end_descendants(os.getpid())
    flush_output()
    os._exit(status)
