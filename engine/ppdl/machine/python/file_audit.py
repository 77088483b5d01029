"""Notices which of the user's files a program's Python code imports, reads and writes."""

import contextlib
import importlib.util
import os
import re
import site
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ppdl.machine.copies.scratch import IS_OUR_OWN_WORK, PREFIX

_WORD = re.compile(r"""[^\s"'<>|;&=()]+""")
_MOST_WORDS = 200


class FileAudit:
    """An audit hook. A subclass says what to do about each file."""

    def __init__(self) -> None:
        ours = (sys.modules[name].__file__ for name in ("ppdl", "ppdl_tui", "os") if name in sys.modules)
        packages = (Path(file or "").parent for file in ours)
        self._not_the_users = prefixes_of([*packages, *site.getsitepackages(), site.getusersitepackages()])
        # The particles' folders go when the run ends, which must not pass for an edit.
        self._not_the_users += tuple(prefix + PREFIX for prefix in prefixes_of([tempfile.gettempdir()]))

    def note_file(self, path: str, for_writing: bool) -> None:
        """The path is absolute, and the file need not exist."""
        raise NotImplementedError

    def note_command(self, text: str, files: list[str]) -> None:
        """It may read or write any of the files that it names."""
        raise NotImplementedError

    def note_database(self, path: str) -> None:
        """It may be read or written."""

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        # Applying a diff renames files into place, and that is the run's own writing too.
        if IS_OUR_OWN_WORK.get() and event != "os.rename":
            return
        if event == "open":
            self._opened(arguments[0], bool(arguments[2] & (os.O_WRONLY | os.O_RDWR)))
        elif event == "os.rename":
            self._opened(arguments[1], True)
        elif event == "sqlite3.connect" and (path := self._users_path(_database_in(arguments[0]))):
            self.note_database(path)
        elif event in ("subprocess.Popen", "os.system"):
            self._started(arguments[event != "os.system"])

    def _users_path(self, name: Any) -> str | None:
        if not isinstance(name, str | bytes | os.PathLike):
            return None
        path = os.path.abspath(os.fsdecode(name))
        return None if path.startswith(self._not_the_users) else path

    def _opened(self, name: Any, for_writing: bool) -> None:
        if not (path := self._users_path(name)):
            return
        if f"{os.sep}__pycache__{os.sep}" in path:
            if for_writing:
                return
            with contextlib.suppress(ValueError):  # a module that is imported from its bytecode
                path = importlib.util.source_from_cache(path)
        self.note_file(path, for_writing)

    def _started(self, command: Any) -> None:
        parts = [command] if isinstance(command, str | bytes | os.PathLike) else command
        text = " ".join(map(os.fsdecode, parts))
        files = filter(os.path.isfile, _WORD.findall(text)[:_MOST_WORDS])
        self.note_command(text, list(filter(None, map(self._users_path, files))))


def prefixes_of(folders: Iterable[Path | str]) -> tuple[str, ...]:
    spellings = (spell(folder) for folder in folders for spell in (os.path.abspath, os.path.realpath))
    return tuple({os.path.join(folder, "") for folder in spellings})


def _database_in(address: Any) -> Any:
    if not isinstance(address, str) or not address.startswith(("file:", ":memory:")):
        return address
    from urllib.parse import urlsplit
    from urllib.request import url2pathname

    return None if ":memory:" in address else url2pathname(urlsplit(address).path)
