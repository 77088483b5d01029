"""The files that the rows' runs really read. Results hold only while those stay as they were."""

import contextlib
import functools
import json
import os
import sys
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ppdl.evaluation.bundle import digest_of_file
from ppdl.machine.python.file_audit import FileAudit, prefixes_of

LIST = "files.jsonl"
_OF_THE_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", "/usr/bin", "/bin", "/lib", "/run")
_EVENTS = frozenset({"open", "os.rename", "sqlite3.connect", "subprocess.Popen", "os.system"})
_OF_KEYS = (".env", ".netrc")
_WATCHING: ContextVar[tuple["FilesRead", dict[str, int]] | None] = ContextVar("watching", default=None)
"""With when each database of the row's, and each file that one of its commands names, was last changed."""


class FilesRead(FileAudit):
    """Adds each file to the folder's list when it is first opened, so that the list is never behind the results.

    A file that a run writes is its output or its cache, and does not count.
    """

    def __init__(self, folder: Path, program: Path) -> None:
        super().__init__()
        self._list, self._start = folder.absolute() / LIST, program.absolute().parent
        self._passed_over = prefixes_of([folder, *_OF_THE_SYSTEM, os.path.join(sys.prefix, "bin")])
        self._seen = {hash((name, digest is None)) for name, digest in _entries_in(folder)}
        self._lock = threading.RLock()

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """All that is started inside, in tasks and in the threads of users' Python."""
        _install_hook()
        times: dict[str, int] = {}
        before = _WATCHING.set((self, times))
        try:
            yield
        finally:
            _WATCHING.reset(before)
            # A database, or a file that a command names, is written where we cannot see it.
            for path in [path for path, time in times.copy().items() if _time_of(path) != time]:
                self.note_file(path, for_writing=True)

    def note_file(self, path: str, for_writing: bool) -> None:
        if path.startswith(self._passed_over) or os.path.basename(path) in _OF_KEYS:
            return
        name = _name_of(path, self._start)
        with self._lock:
            if hash((name, for_writing)) in self._seen or hash((name, True)) in self._seen:
                return
            self._seen.add(hash((name, for_writing)))
            if os.path.isfile(path) or not os.path.exists(path):  # to read a pipe would take its data
                entry = {"file": name, "digest": None if for_writing else digest_of_file(Path(path))}
                with contextlib.suppress(OSError), self._list.open("a", encoding="utf-8") as file:
                    file.write(f"\n{json.dumps(entry)}")

    def note_command(self, text: str, files: list[str]) -> None:
        for file in files:
            self.note_database(file)

    def note_database(self, path: str) -> None:
        if watching := _WATCHING.get():
            watching[1].setdefault(path, _time_of(path))
        self.note_file(path, for_writing=False)


def files_read(folder: Path, program: Path) -> dict[Path, str]:
    """Each with its digest at the time."""
    written = {name for name, digest in _entries_in(folder) if digest is None}
    entries = ((name, digest) for name, digest in _entries_in(folder) if digest and name not in written)
    return {Path(os.path.abspath(program.parent / name)): digest for name, digest in entries}


def any_has_changed(folder: Path, program: Path) -> bool:
    return any(digest_of_file(file) != digest for file, digest in files_read(folder, program).items())


def _entries_in(folder: Path) -> Iterator[tuple[str, str | None]]:
    with contextlib.suppress(FileNotFoundError), (folder / LIST).open(encoding="utf-8") as file:
        for line in file:
            with contextlib.suppress(ValueError, LookupError, TypeError):  # a crash may have left half a line
                entry = json.loads(line)
                yield entry["file"], entry["digest"]


def _time_of(path: str) -> int:
    return os.stat(path).st_mtime_ns if os.path.exists(path) else 0


def _name_of(path: str, start: Path) -> str:
    """From the program's folder, so that both can be moved together."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:  # it is on another drive
        return path


@functools.cache
def _install_hook() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and (watching := _WATCHING.get()):
            watching[0](event, arguments)

    sys.addaudithook(hook)  # it can never be taken out, so one serves all evaluations
