"""The particles' own folders, which `pdl_folder` names, and the one path under which models know them all."""

import functools
import itertools
import os
import re
import shutil
import tempfile
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from ppdl.basics.folder_copy import copy_folder
from ppdl.basics.values import with_texts_changed

if TYPE_CHECKING:
    from ppdl.workspace.snapshot import Snapshot

T = TypeVar("T")

PREFIX = "ppdl-particles-"
IS_TAKING_WORKSPACE = ContextVar("is_taking_workspace", default=False)
"""The files that are opened meanwhile are not ones that the program reads."""
FIXED_PATH = "/pdl_folder"
# In JSON's text it may follow an escape, such as that of a line break.
_FIXED = rf"(?:(?<![\w.~-])|(?<=\\[nrt])){FIXED_PATH}(?![\w-])"


class FolderName(str):
    """Text, that `/` also joins to a name as it would a path."""

    __slots__ = ()

    def __truediv__(self, name: str) -> Path:
        return Path(self, name)


class Scratch:
    def __init__(self) -> None:
        self.workspace: Snapshot | None = None
        self._root = ""
        self._numbers = itertools.count()
        self._any_folder = self._any_name = re.compile(_FIXED)

    def take_workspace(self, folder: Path) -> "Snapshot":
        """From now on a new folder starts as a copy of this one. Raises PdlError."""
        from ppdl.workspace.snapshot import Snapshot

        store = Path(self._made_root(), "workspace")
        store.mkdir()
        before = IS_TAKING_WORKSPACE.set(True)
        try:
            self.workspace = Snapshot(folder, store)
        finally:
            IS_TAKING_WORKSPACE.reset(before)
        return self.workspace

    def new_folder(self, like: str = "") -> FolderName:
        """Raises OSError."""
        # No name may be the start of another, since a copy finds its paths by their text.
        folder = FolderName(os.path.join(self._made_root(), f"{next(self._numbers)}-particle"))
        like = like or (str(self.workspace.base) if self.workspace else "")
        if os.path.isdir(like):
            copy_folder(like, folder)
        else:
            os.mkdir(folder)
        return folder

    def as_sent(self, value: T) -> T:
        """With the fixed path for that of any particle, so that a request is the same in every run and every copy."""
        if not self._root:
            return value
        return cast(T, with_texts_changed(value, functools.partial(self._any_folder.sub, FIXED_PATH)))

    def as_seen_from(self, folder: str, value: T) -> T:
        """With this folder for the fixed path, and for those of its particle's ancestors."""
        if not folder:
            return value
        return cast(T, with_texts_changed(value, functools.partial(self._any_name.sub, lambda _: str(folder))))

    def _made_root(self) -> str:
        if not self._root:
            self._root = os.path.realpath(tempfile.mkdtemp(prefix=PREFIX))  # tools print the real path
            self._any_folder = re.compile(re.escape(os.path.join(self._root, "")) + r"\d+-particle")
            self._any_name = re.compile(f"{self._any_folder.pattern}|{_FIXED}")
        return self._root

    def remove(self, folder: str) -> None:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)

    def close(self) -> None:
        self.remove(self._root)
