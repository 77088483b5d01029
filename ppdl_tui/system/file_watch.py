"""Tells which files were saved."""

import contextlib
import os
import stat
import threading
import time
from collections.abc import Iterable
from pathlib import Path

from ppdl.basics.digests import digest

# Long enough for an editor to finish its rename, and for a burst of saves to count as one.
_SETTLE_SECONDS = 0.1
_LARGEST_HASHED = 8 * 2**20

_Stamp = tuple[int, int, int] | None


class FileWatch:
    """A save that leaves a file as it was is no change."""

    def __init__(self) -> None:
        self._known: dict[Path, tuple[_Stamp, object]] = {}
        self._folders: frozenset[Path] = frozenset()
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []
        self._stirred = threading.Event()
        self._unsettled: dict[Path, _Stamp] = {}
        self._unsettled_since = 0.0

    @property
    def paths(self) -> set[Path]:
        return set(self._known)

    def watch(self, paths: set[Path]) -> None:
        if paths == self._known.keys():
            return
        self._known = {path: self._known.get(path) or _look(path) for path in paths}
        # Editors save by renaming, so it is the folders that are watched.
        folders = frozenset(Path(os.path.realpath(path)).parent for path in paths)
        if folders != self._folders:
            self._stop.set()
            self._folders, self._stop = folders, threading.Event()
            thread = threading.Thread(target=self._listen, args=(folders, self._stop), daemon=True)
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
            thread.start()

    def accept(self, paths: Iterable[Path]) -> None:
        """Take these files as they are now."""
        for path in paths:
            if path in self._known and _stamp(path) != self._known[path][0]:
                self._known[path] = _look(path)

    def changes(self) -> list[Path]:
        if not self._stirred.is_set() and not self._unsettled:
            return []
        self._stirred.clear()
        touched = {path: now for path, (known, _) in self._known.items() if (now := _stamp(path)) != known}
        if touched != self._unsettled:
            self._unsettled, self._unsettled_since = touched, time.monotonic()
        if time.monotonic() < self._unsettled_since + _SETTLE_SECONDS:
            return []
        before = {path: self._known[path][1] for path in touched}
        self._unsettled = {}
        self.accept(touched)
        return sorted(path for path in touched if self._known[path][1] != before[path])

    def close(self) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join(2)  # the interpreter aborts if it exits around watchfiles' native code

    def _listen(self, folders: frozenset[Path], stop: threading.Event) -> None:
        import watchfiles

        # The time-outs catch what no notification tells of: network drives, and folders that come or go.
        with contextlib.suppress(OSError, RuntimeError):
            if existing := [folder for folder in folders if os.path.isdir(folder)]:
                for _ in watchfiles.watch(
                    *existing,
                    watch_filter=None,
                    recursive=False,
                    debounce=50,
                    step=20,
                    rust_timeout=500,
                    yield_on_timeout=True,
                    stop_event=stop,
                ):
                    self._stirred.set()
        while not stop.wait(0.3):
            self._stirred.set()


def _stamp(path: Path) -> _Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_mtime_ns, status.st_size, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _look(path: Path) -> tuple[_Stamp, object]:
    stamp = _stamp(path)
    with contextlib.suppress(OSError):
        if stamp and stamp[1] <= _LARGEST_HASHED:
            return stamp, digest(path.read_bytes())
    return stamp, stamp
