"""Child processes that end when the block that started them is stopped."""

import contextlib
import os
import signal
import subprocess
import threading
from collections.abc import Sequence
from contextvars import ContextVar


class Children:
    """The processes of one block. Safe to use from any thread."""

    def __init__(self) -> None:
        self._running: set[subprocess.Popen[str]] = set()
        self._ended = False
        self._lock = threading.Lock()

    def run(self, command: Sequence[str], text: str) -> subprocess.CompletedProcess[str]:
        with self._lock:
            if self._ended:
                raise InterruptedError("the block was stopped")
            pipe = subprocess.PIPE
            process = subprocess.Popen(
                command,
                stdin=pipe,
                stdout=pipe,
                stderr=pipe,
                encoding="utf-8",
                errors="replace",
                start_new_session=True,
            )
            self._running.add(process)
        try:
            output, errors = process.communicate(text)
        finally:
            with self._lock:
                self._running.discard(process)
        return subprocess.CompletedProcess(command, process.returncode, output, errors)

    def end(self) -> None:
        with self._lock:
            self._ended = True
            for process in self._running:
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()


CHILDREN: ContextVar[Children | None] = ContextVar("children", default=None)


def run_child(command: Sequence[str], text: str = "") -> subprocess.CompletedProcess[str]:
    """Run a command to its end, with `text` as its input."""
    return (CHILDREN.get() or Children()).run(command, text)
