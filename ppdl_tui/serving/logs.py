"""The logs of requests, in a folder that stays within a size."""

import contextlib
import os
import time
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

from ppdl.errors import file_error
from ppdl.events.log import EVENTS, LogWriter
from ppdl.events.types import ActionNoted, Advice, ApplyingEnded, ContentStored, Event, ProposalStored, RunFinished

_ENDING = ".served.jsonl"
"""Only files that end so are ever removed."""


class LogFolder:
    """Raises PdlError if it cannot be written."""

    def __init__(self, path: Path, megabytes: float) -> None:
        self._path, self._most_bytes = path.absolute(), int(megabytes * 2**20)
        self._kept: deque[tuple[str, int]] = deque()
        self._size = 0
        try:
            path.mkdir(parents=True, exist_ok=True)
            earlier = sorted(path.glob(f"*{_ENDING}"), key=os.path.getmtime)
        except OSError as error:
            raise file_error(path, f"cannot keep logs here: {error.strerror}") from None
        if not os.access(path, os.W_OK):
            raise file_error(path, "cannot keep logs here: the folder cannot be written")
        for log in earlier:
            self.keep(log)

    @property
    def bytes_for_one(self) -> int:
        return self._most_bytes // 2

    def path_for(self, name: str, number: int) -> Path:
        return self._path / f"{time.strftime('%Y%m%d-%H%M%S')}-{name[:60]}-{os.getpid()}-{number}{_ENDING}"

    def keep(self, log: Path) -> bool:
        """For one that is complete. The oldest make room for it. False if it was never written."""
        try:
            self._kept.append((log.name, log.stat().st_size))
        except OSError:
            return False
        self._size += self._kept[-1][1]
        while self._size > self._most_bytes:
            name, size = self._kept.popleft()
            self._size -= size
            with contextlib.suppress(OSError):
                (self._path / name).unlink()
        return True


class BoundedLog(LogWriter):
    """A run that loops would fill the disk before it ended."""

    def __init__(self, path: Path, most_bytes: int, on_lost: Callable[[str], None]) -> None:
        self._room = most_bytes
        self._room_for_contents = most_bytes // 2  # so that a long run's proposal can still be applied
        self._is_cut = False
        super().__init__(path, on_lost)

    def __call__(self, event: Event) -> None:
        if isinstance(event, ContentStored) and self._room_for_contents > 0:
            self._room_for_contents -= len(event.piece)
            super().__call__(event)
        elif self._room > 0 or isinstance(event, ProposalStored | RunFinished | ActionNoted | ApplyingEnded):
            super().__call__(event)
        elif not self._is_cut:
            self._is_cut = True
            message = "This log reached half of --logs-size, so it lacks the events between here and its report."
            super().__call__(Advice(time=event.time, topic="log", message=message, code="incomplete"))

    def write(self, lines: bytes) -> None:
        self._room -= len(lines)
        super().write(lines)


def append_to_log(log: Path, events: Iterable[Event]) -> None:
    """Those that a run did not live to write."""
    with contextlib.suppress(OSError), log.open("r+b") as file:
        file.seek(0, os.SEEK_END)
        file.write("".join(f"{EVENTS.encode(event)}\n" for event in events).encode())
