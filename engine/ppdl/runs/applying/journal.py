"""The record of what was carried out, by which no action is carried out twice.

One run can be in several logs: the workbench's own and a named one, a copy, or that of a run which reused it. So each
family of runs has a ledger in the user's state folder as well, whose lock lets one command apply at a time.
"""

import contextlib
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ppdl.basics.actions import Applied
from ppdl.basics.digests import digest
from ppdl.basics.locks import try_lock
from ppdl.basics.state_folder import writable_state_folder
from ppdl.errors import PdlError, file_error
from ppdl.events.log import EVENTS, HEADER, LogReader
from ppdl.events.types import ActionNoted, ApplyingEnded, Event, RunStarted
from ppdl.runs.applying.steps import latest

APPLIED_FOLDER = "applied"
_LEDGER = "ledger.jsonl"
_TAIL_BYTES = 2**16


def new_family() -> str:
    return os.urandom(12).hex()


def family_of(started: RunStarted) -> str:
    """A log of format 4 or earlier names none."""
    return started.family or digest(f"{started.started_at} {started.folder} {started.program}", 12)


def folder_of(family: str) -> Path:
    """Where its ledger is, and the files that its diffs have replaced. Raises OSError."""
    return writable_state_folder() / APPLIED_FOLDER / digest(family, 12)  # the name comes from a log


def known_of(family: str, in_logs: Iterable[Applied]) -> tuple[Applied, ...]:
    """What is known of each step by now. The ledger has the last word, but an action that was done stays done."""
    in_logs = latest(in_logs)
    in_ledger: list[Applied] = []
    with contextlib.suppress(OSError):
        ledger = folder_of(family) / _LEDGER
        if ledger.is_file() and ledger.stat().st_size > len(HEADER):
            in_ledger = _entries_in(ledger)
    return latest([*in_logs, *in_ledger, *(entry for entry in in_logs if entry.is_done and not entry.is_diff)])


class Journal:
    """Writes each entry to the ledger and to the log that is being applied or reused, and waits for the disk."""

    def __init__(self, records: Sequence["_Record"], earlier: tuple[Applied, ...]) -> None:
        self._records = records
        self._has_entries = False
        self.earlier = earlier
        """What was known of each step once the locks were held."""

    def add(self, entry: Applied) -> None:
        """Raises PdlError if any record cannot take it. The others have it then."""
        self._has_entries = True
        self._add_to_all(ActionNoted(action=entry))

    def end(self, failure: str | None) -> None:
        if self._has_entries:
            with contextlib.suppress(PdlError):
                self._add_to_all(ApplyingEnded(failure=failure))

    def _add_to_all(self, event: Event) -> None:
        errors = []
        for record in self._records:
            try:
                record.add(event)
            except OSError as error:
                errors.append(_unwritable(record.path, error))
        if errors:
            raise errors[0]


@contextlib.contextmanager
def opened_journal(family: str | None, log: Path | None, earlier: Iterable[Applied]) -> Iterator[Journal]:
    """Holds the locks on both records. A run that has no log needs no `family`. Raises PdlError."""
    records = []
    known = list(earlier)
    with contextlib.ExitStack() as stack:
        if family:
            records.append(_ledger_of(family, stack))
        if log:
            records.append(stack.enter_context(contextlib.closing(_Record(log))))
            known += [*_entries_in(log), *(entry for entry in known if entry.is_done and not entry.is_diff)]
        yield Journal(records, known_of(family, known) if family else latest(known))


def _ledger_of(family: str, stack: contextlib.ExitStack) -> "_Record":
    import filelock

    try:
        folder = folder_of(family)
        folder.parent.mkdir(parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        stack.enter_context(filelock.FileLock(folder / "lock").acquire(blocking=False))
        ledger = folder / _LEDGER
        if not ledger.is_file() or ledger.stat().st_size <= len(HEADER):
            ledger.write_bytes(f"{HEADER}\n".encode())
    except filelock.Timeout:
        raise PdlError("another command is applying an answer of this run just now") from None
    except OSError as error:
        raise _unwritable(Path(error.filename or APPLIED_FOLDER), error) from None
    return stack.enter_context(contextlib.closing(_Record(ledger)))


class _Record:
    """A file of events that is open to be added to."""

    def __init__(self, path: Path) -> None:
        """Raises PdlError."""
        self.path = path
        try:
            self._file = path.open("r+b", buffering=0)
        except OSError as error:
            raise _unwritable(path, error) from None
        if try_lock(self._file) is False:
            self.close()
            raise file_error(path, "another run has this log open. If that is the workbench, apply it there, or quit")

    def add(self, event: Event) -> None:
        """Raises OSError."""
        self._drop_half_line()
        line = f"{EVENTS.encode(event)}\n".encode()
        while line:
            line = line[self._file.write(line) :]
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _drop_half_line(self) -> None:
        """A crash or a full disk may have left one."""
        end = size = self._file.seek(0, os.SEEK_END)
        while end:
            start = self._file.seek(max(end - _TAIL_BYTES, 0))
            found = self._file.read(end - start).rfind(b"\n")
            end = start + found + 1
            if found >= 0:
                break
        if end < size:
            self._file.truncate(end)
        self._file.seek(end)


def _entries_in(file: Path) -> list[Applied]:
    return [event.action for event in LogReader(file).new_events([ActionNoted]) if isinstance(event, ActionNoted)]


def _unwritable(file: Path, error: OSError) -> PdlError:
    return file_error(file, f"cannot record the action: {error.strerror}")
