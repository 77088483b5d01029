"""The worker's lines on their way to the app, in their order. Each write wakes the app, so some lines go together."""

import asyncio
import contextlib
import os
import sys
import threading
from collections.abc import Callable


class Outbox:
    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write
        self._lock = threading.RLock()
        self._waiting: list[bytes] = []
        self._timers: set[float] = set()
        if sys.platform != "win32":  # a fork in a user's code would send them again
            os.register_at_fork(after_in_child=lambda: self._waiting.clear())

    def send(self, line: bytes, within: float | None = None) -> None:
        """A line may wait for some seconds only if it would not be missed: the next step may be one that never ends."""
        with self._lock:
            self._waiting.append(line + b"\n")
            if within is None or not self._has_timer(within):
                self._flush()

    def _has_timer(self, seconds: float) -> bool:
        if seconds not in self._timers:
            with contextlib.suppress(RuntimeError):  # no loop runs in this thread
                asyncio.get_running_loop().call_later(seconds, self._ring, seconds)
                self._timers.add(seconds)
        return seconds in self._timers

    def _ring(self, seconds: float) -> None:
        with self._lock:
            self._timers.remove(seconds)
            self._flush()

    def _flush(self) -> None:
        lines, self._waiting = self._waiting, []
        self._write(b"".join(lines))
