"""The run log: a header line with the format's version, then one event a line."""

import codecs
import contextlib
import errno
import json
import os
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

from ppdl.basics.files import replace_file
from ppdl.basics.locks import try_lock
from ppdl.errors import PdlError, Position, Problem
from ppdl.events import types
from ppdl.events.codec import Codec
from ppdl.events.images import ImagePacker, ImageUnpacker
from ppdl.events.types import Event

FORMAT = "ppdl-run-log"
VERSION = 5
HEADER = json.dumps({"format": FORMAT, "version": VERSION})
EVENTS: Codec[Event] = Codec(
    kind for kind in vars(types).values() if isinstance(kind, type) and issubclass(kind, Event)
)


class LogWriter:
    """A listener that appends events to a new file. If writing fails, it says so once and the run goes on."""

    def __init__(self, path: Path, on_lost: Callable[[str], None], kept: Sequence[Event] = ()) -> None:
        """The file that was there stays until `kept`, which is saved from it, is safely in the new one."""
        self.path = path
        self.trouble = ""
        """Why something could not be written."""
        self._on_lost = on_lost
        self._images = ImagePacker()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if kept:
                replace_file(path, "".join(f"{line}\n" for line in (HEADER, *map(EVENTS.encode, kept))))
            self._file = path.open("ab" if kept else "wb")
            try_lock(self._file)  # the lock tells a reader that the run is alive
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise PdlError(Problem(f"cannot write the log: {error.strerror}", Position(str(path)))) from None
            self._file = open(os.devnull, "wb")  # noqa: SIM115
            self._give_up(error)
        if not kept:
            self.write(f"{HEADER}\n".encode())

    @property
    def is_whole(self) -> bool:
        return not self.trouble

    def __call__(self, event: Event) -> None:
        self.write("".join(f"{line}\n" for line in self._images.lines_for(EVENTS.encode(event))).encode())

    def write(self, lines: bytes) -> None:
        """Append lines that are already encoded. They are flushed at once, to outlive a crash."""
        if self._file.closed:
            return
        try:
            self._file.write(lines)
            self._file.flush()
        except ValueError:
            pass  # another thread has just closed it
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self.close()
        self.trouble = f"The log {self.path} is incomplete: {error.strerror}"
        self._on_lost(f"{self.trouble}. The run goes on without it.")

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()


class LogReader:
    """Reads a log, also one that is still growing or that a crash cut off in the middle of a line."""

    def __init__(self, path: Path, labels_images: bool = False) -> None:
        self.path = path
        self._images = ImageUnpacker(labels_images)
        self._offset = 0
        self._line = 0
        self._last = b""

    def replaced(self) -> bool:
        """Another run has written its own log over what was read so far."""
        try:
            with self.path.open("rb") as file:
                file.seek(self._offset - len(self._last))
                return file.read(len(self._last)) != self._last
        except OSError:
            return False

    def abandoned(self) -> bool:
        """No run has the log open. False if that cannot be told."""
        try:
            with self.path.open("rb") as file:
                return bool(try_lock(file, shared=True))
        except OSError:
            return False

    def is_unused(self) -> bool:
        """Like `abandoned`, but true where there are no locks."""
        with self.path.open("rb") as file:
            return try_lock(file, shared=True) is not False

    def new_events(self, needed: Collection[type[Event]] | None = None) -> Iterator[Event]:
        """The events written since the last call. Those that are not of a `needed` kind may be passed over."""
        others = () if needed is None else EVENTS.beginnings(but=needed)
        try:
            with self.path.open("rb") as file:
                file.seek(self._offset)
                if not self._offset:
                    self._check_header(file.readline(1000).removeprefix(codecs.BOM_UTF8))
                    self._offset, self._line = file.tell(), 1
                for line in file:
                    if not line.endswith(b"\n"):
                        return
                    self._offset += len(line)
                    self._line, self._last = self._line + 1, line
                    if line.strip() and not line.startswith(others) and (event := self._decode(line)):
                        yield event
        except OSError as error:
            raise self._error(f"cannot read the log: {error.strerror}") from None

    def _decode(self, line: bytes) -> Event | None:
        try:
            restored = self._images.restored(line)
            return EVENTS.decode(restored) if restored else None
        except (ValueError, PdlError) as error:
            raise PdlError(Problem(f"the log is damaged: {error}", Position(str(self.path), self._line, 1))) from None

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != FORMAT or type(header.get("version")) is not int:
            raise self._error("this is not a run log", "the workbench writes one for each run, and so does --log FILE")
        if header["version"] > VERSION:
            message = f"this log has format version {header['version']}, and this ppdl-tui reads up to {VERSION}"
            raise self._error(message, "upgrade ppdl-tui to open it")

    def _error(self, message: str, hint: str = "") -> PdlError:
        return PdlError(Problem(message, Position(str(self.path)), hint))


def read_log(path: str | Path) -> list[Event]:
    """All the events of a log, in order."""
    return list(LogReader(Path(path)).new_events())
