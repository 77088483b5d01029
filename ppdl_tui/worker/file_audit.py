"""Tells the workbench which files a run touches, so that it knows which to watch."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from ppdl.machine.python.file_audit import FileAudit, prefixes_of
from ppdl_tui.worker.messages import FileOpened, Notice, ProcessStarted

_MOST_FILES = 2000
_SOURCE = (".pdl", ".py")


class AuditForReloading(FileAudit):
    """Python modules count wherever they are; other files only inside `folders`."""

    def __init__(self, folders: Iterable[Path], tell: Callable[[Notice], None]) -> None:
        super().__init__()
        self._folders = prefixes_of(folders)
        self._tell = tell
        self._told: set[Notice] = set()

    def note_file(self, path: str, for_writing: bool) -> None:
        if for_writing or ((path.endswith(".py") or path.startswith(self._folders)) and os.path.isfile(path)):
            self._once(FileOpened(path, for_writing))

    def note_command(self, text: str, files: list[str]) -> None:
        self._once(ProcessStarted())
        for file in files:
            if ">" in text or not file.endswith(_SOURCE):
                self._once(FileOpened(file, True))

    def _once(self, notice: Notice) -> None:
        if notice not in self._told and len(self._told) < _MOST_FILES:
            self._told.add(notice)
            self._tell(notice)
