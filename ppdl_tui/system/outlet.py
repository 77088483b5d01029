"""Output that never holds up its writer, for a server whose reader may stall."""

import os
import threading
from collections import deque
from collections.abc import Callable
from typing import TextIO

_MOST_BYTES = 16 * 2**20


class Outlet:
    """Writes lines to a stream from a thread of its own.

    While the reader is `most_bytes` behind, further lines are dropped. Once it has caught up, `on_dropped` is told how
    many those were.
    """

    def __init__(self, stream: TextIO, on_dropped: Callable[[int], None], most_bytes: int = _MOST_BYTES) -> None:
        # Python's own buffer has a lock, and a thread that is stuck with it would spoil the exit.
        self._descriptor, self._encoding = stream.fileno(), stream.encoding
        self._on_dropped = on_dropped
        self._room = most_bytes
        self._waiting: deque[bytes] = deque()
        self._dropped = 0
        self._changed = threading.Condition()
        threading.Thread(target=self._write_all, name="outlet", daemon=True).start()

    def write_line(self, text: str) -> None:
        line = f"{text}\n".encode(self._encoding, "backslashreplace")
        with self._changed:
            if self._room <= 0:
                self._dropped += 1
                return
            self._room -= len(line)
            self._waiting.append(line)
            self._changed.notify_all()

    def flush(self, seconds: float) -> bool:
        """Waits until all is written. False if the time ran out first."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._waiting, seconds)

    def _write_all(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                line = self._waiting[0]
            self._write(line)
            with self._changed:
                self._waiting.popleft()
                self._room += len(line)
                if self._dropped and not self._waiting:
                    dropped, self._dropped = self._dropped, 0
                    self._on_dropped(dropped)
                self._changed.notify_all()

    def _write(self, line: bytes) -> None:
        try:
            while line:
                line = line[os.write(self._descriptor, line) :]
        except OSError:
            pass  # a reader that has left, or a full disk, is no reason to fail requests
