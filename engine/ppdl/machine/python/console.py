"""Where a program's output goes, and where its typed input comes from."""

import contextlib
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, TextIO

Stream = Literal["stdout", "stderr"]

PRINTER: ContextVar[Callable[[Stream, str], None] | None] = ContextVar("printer", default=None)
"""Set while a particle's Python code runs."""


def write_to_terminal(stream: Stream, text: str) -> None:
    print(text, end="", file=getattr(sys, stream), flush=True)


def read_from_terminal(prompt: str, multiline: bool) -> str:
    print(prompt, end="", file=sys.stderr, flush=True)
    text = sys.stdin.read() if multiline else sys.stdin.readline()
    if not text and not multiline:
        raise EOFError("there is no more input to read")
    return text if multiline else text.removesuffix("\n").removesuffix("\r")


@dataclass(frozen=True, slots=True)
class Console:
    write: Callable[[Stream, str], None] = write_to_terminal
    read: Callable[[str, bool], str] | None = read_from_terminal
    """Takes the prompt and whether to read to the end, and may block. None where nobody can answer."""


class SharedKeyboard:
    """Lets several runs ask their questions, and the user answer each of them once."""

    def __init__(self, read: Callable[[str, bool], str]) -> None:
        self._read = read
        self._answers: dict[tuple[str, int], str] = {}
        self._lock = threading.Lock()

    def reader(self) -> Callable[[str, bool], str]:
        asked: Counter[str] = Counter()

        def read(prompt: str, multiline: bool) -> str:
            asked[prompt] += 1
            with self._lock:
                if (key := (prompt, asked[prompt])) not in self._answers:
                    self._answers[key] = self._read(prompt, multiline)
            return self._answers[key]

        return read


class _Router:
    def __init__(self, stream: Stream, real: TextIO) -> None:
        self._stream: Stream = stream
        self._real = real

    def write(self, text: str) -> int:
        printer = PRINTER.get()
        if printer is None or not isinstance(text, str):
            return self._real.write(text)
        printer(self._stream, text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


@contextlib.contextmanager
def capture_prints() -> Iterator[None]:
    """Treat what Python blocks print as their particles' output. This replaces the whole process's streams."""
    out: Any = _Router("stdout", sys.stdout)
    err: Any = _Router("stderr", sys.stderr)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        yield
