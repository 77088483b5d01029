"""Notices which of the user's files a program's Python code imports, reads and writes."""

import contextlib
import importlib.util
import os
import re
import site
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import ppdl
from ppdl.machine.copies.scratch import IS_OUR_OWN_WORK, PREFIX
from ppdl_tui.worker.messages import FileOpened, Notice, ProcessStarted

_MOST_FILES = 2000
_WORD = re.compile(r"""[^\s"'<>|;&=()]+""")
_SOURCE = (".pdl", ".py")


class FileAudit:
    """An audit hook. Python modules count wherever they are; other files only inside `folders`."""

    def __init__(self, folders: Iterable[Path], tell: Callable[[Notice], None]) -> None:
        packages = (Path(ppdl.__file__).parent, Path(__file__).parent.parent, Path(os.__file__).parent)
        self._not_the_users = _prefixes([*packages, *site.getsitepackages(), site.getusersitepackages()])
        # The particles' folders go when the run ends, which must not pass for a save.
        self._not_the_users += tuple(prefix + PREFIX for prefix in _prefixes([tempfile.gettempdir()]))
        self._folders = _prefixes(folders)
        self._tell = tell
        self._told: set[Notice] = set()

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        if IS_OUR_OWN_WORK.get():
            return
        if event == "open":
            self._opened(arguments[0], bool(arguments[2] & (os.O_WRONLY | os.O_RDWR)))
        elif event == "os.rename":
            self._opened(arguments[1], True)
        elif event in ("subprocess.Popen", "os.system"):
            self._started(arguments[event != "os.system"])

    def _opened(self, name: Any, for_writing: bool) -> None:
        if not isinstance(name, str | bytes | os.PathLike):
            return
        path = os.path.abspath(os.fsdecode(name))
        if path.startswith(self._not_the_users):
            return
        if f"{os.sep}__pycache__{os.sep}" in path:
            if for_writing:
                return
            with contextlib.suppress(ValueError):  # a module that is imported from its bytecode
                path = importlib.util.source_from_cache(path)
        if for_writing or ((path.endswith(".py") or path.startswith(self._folders)) and os.path.isfile(path)):
            self._once(FileOpened(path, for_writing))

    def _started(self, command: Any) -> None:
        """A command may write any file that it names."""
        self._once(ProcessStarted())
        parts = [command] if isinstance(command, str | bytes | os.PathLike) else command
        text = " ".join(map(os.fsdecode, parts))
        for word in _WORD.findall(text)[:200]:
            if (">" in text or not word.endswith(_SOURCE)) and os.path.isfile(word):
                self._once(FileOpened(os.path.abspath(word), True))

    def _once(self, notice: Notice) -> None:
        if notice not in self._told and len(self._told) < _MOST_FILES:
            self._told.add(notice)
            self._tell(notice)


def _prefixes(folders: Iterable[Path | str]) -> tuple[str, ...]:
    spellings = (spell(folder) for folder in folders for spell in (os.path.abspath, os.path.realpath))
    return tuple({os.path.join(folder, "") for folder in spellings})
