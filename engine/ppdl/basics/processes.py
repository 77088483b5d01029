"""Child processes, and their scratch folders, that go when the block that started them is stopped."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ppdl.basics.cores import usable_cores

CORES = usable_cores()


class Children:
    """The processes of one block. Safe to use from any thread."""

    __slots__ = ("_ended", "_folders", "_lock", "_stops")

    def __init__(self) -> None:
        self._stops: list[Callable[[], None]] = []
        self._folders: list[str] = []
        self._ended = False
        self._lock = threading.RLock()

    def run(
        self, command: Sequence[str], text: str, environment: Mapping[str, str] | None = None
    ) -> subprocess.CompletedProcess[str]:
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with self.started(command, env=environment, encoding="utf-8", errors="replace", **pipes) as process:
            output, errors = process.communicate(text)
        return subprocess.CompletedProcess(command, process.returncode, output, errors)

    @contextlib.contextmanager
    def started(self, command: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[Any]]:
        """Raises InterruptedError if the block is stopped."""
        with contextlib.ExitStack() as stack:
            with self._lock:  # so that a stop cannot fall between the two
                self.refuse_if_ended()
                process = subprocess.Popen(command, start_new_session=True, **options)
                stack.enter_context(self.stopping(lambda: kill_group(process)))
            yield process

    @contextlib.contextmanager
    def stopping(self, stop: Callable[[], None]) -> Iterator[None]:
        """Raises InterruptedError if the block is stopped, so that nobody takes a killed process for a failed one."""
        with self._lock:
            if self._ended:
                stop()
            self.refuse_if_ended()
            self._stops.append(stop)
        try:
            yield
        finally:
            with self._lock:
                self._stops.remove(stop)
        self.refuse_if_ended()

    @contextlib.contextmanager
    def scratch_folder(self) -> Iterator[Path]:
        with self._lock:
            self.refuse_if_ended()
            self._folders.append(folder := tempfile.mkdtemp(prefix="ppdl-"))
        try:
            yield Path(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            with self._lock:
                self._folders.remove(folder)

    def refuse_if_ended(self) -> None:
        if self._ended:
            raise InterruptedError("the block was stopped")

    def end(self) -> None:
        with self._lock:
            self._ended = True
            for stop in self._stops:
                with contextlib.suppress(OSError):
                    stop()
            for folder in self._folders:
                shutil.rmtree(folder, ignore_errors=True)


CHILDREN: ContextVar[Children | None] = ContextVar("children", default=None)


def own_children() -> Children:
    return CHILDREN.get() or Children()


def run_child(
    command: Sequence[str], text: str = "", environment: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a command to its end, with `text` as its input."""
    return own_children().run(command, text, environment)


def kill_group(process: subprocess.Popen[Any]) -> None:
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)


def path_of_program(name: str) -> str:
    """What was installed with us is found even if our environment is not activated. Any other name stays as it is."""
    return shutil.which(name) or shutil.which(name, path=os.path.dirname(sys.executable)) or name
