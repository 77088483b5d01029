"""Times whole processes, also on a pseudo-terminal."""

import contextlib
import fcntl
import os
import pty
import re
import select
import statistics
import struct
import subprocess
import sys
import termios
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

_MOST_SECONDS = 120
_ROWS, _COLUMNS = 48, 160


class Cost(NamedTuple):
    seconds: float
    kilobytes: int


# A child's peak memory starts at its parent's, so the parent must be small.
_MEASURER = """
import os, sys, time
nowhere = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_RDWR, 0) for stream in (0, 1)]
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=nowhere), 0)
print(time.perf_counter() - began, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def cost_of(command: Sequence[object]) -> Cost:
    measurer = [sys.executable, "-I", "-S", "-c", _MEASURER, *map(str, command)]
    ended = subprocess.run(measurer, capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(f"{command} ended with status {ended.returncode}:\n{ended.stderr}")
    seconds, kilobytes = ended.stdout.split()
    return Cost(float(seconds), int(kilobytes))


def medians(times: int, *measures: Callable[[], float]) -> list[float]:
    """They take turns, so that a slow spell of the machine falls on all."""
    rounds = [[measure() for measure in measures] for _ in range(times)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


class Terminal:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.began = time.perf_counter()

    def wait_for(self, pattern: str) -> float:
        """Gives the time at which the program wrote it."""
        self.read_until(pattern, kept=300)
        return time.perf_counter()

    def read_until(self, pattern: str, kept: int = 1 << 20) -> str:
        """Of what it has searched in vain, it keeps this many bytes."""
        wanted, seen, deadline = re.compile(pattern.encode()), b"", time.perf_counter() + _MOST_SECONDS
        while not wanted.search(seen):
            if not select.select([self._descriptor], [], [], max(deadline - time.perf_counter(), 0))[0]:
                raise TimeoutError(f"the screen never showed {pattern!r}")
            seen = seen[-kept:] + os.read(self._descriptor, 1 << 18)
        return seen.decode(errors="replace")

    def idle(self, seconds: float) -> None:
        deadline = time.perf_counter() + seconds
        while select.select([self._descriptor], [], [], max(deadline - time.perf_counter(), 0))[0]:
            os.read(self._descriptor, 1 << 18)

    def press(self, keys: str) -> float:
        pressed = time.perf_counter()
        os.write(self._descriptor, keys.encode())
        return pressed


@contextlib.contextmanager
def on_a_terminal(command: Sequence[object]) -> Iterator[Terminal]:
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", _ROWS, _COLUMNS, 0, 0))
    terminal, environment = Terminal(ours), {**os.environ, "TERM": "xterm-256color", "COLORTERM": "truecolor"}
    environment |= {"LINES": str(_ROWS), "COLUMNS": str(_COLUMNS)}
    with subprocess.Popen(list(map(str, command)), stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as app:
        os.close(theirs)
        try:
            yield terminal
            terminal.press("\x11")  # ctrl+q
            with contextlib.suppress(OSError):  # reading fails once it has gone
                terminal.idle(5)
        finally:
            app.kill()
            os.close(ours)
