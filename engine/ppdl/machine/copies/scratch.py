"""The particles' own folders, which `pdl_folder` names, and the one path under which models know them all."""

import contextlib
import functools
import itertools
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from ppdl.basics.folder_copy import copy_folder, remove_folder
from ppdl.basics.values import with_texts_changed

if TYPE_CHECKING:
    from ppdl.basics.janitor import Janitor
    from ppdl.workspace.contents import ContentStore
    from ppdl.workspace.snapshot import Snapshot

T = TypeVar("T")

PREFIX = "ppdl-particles-"
IS_OUR_OWN_WORK = ContextVar("is_our_own_work", default=False)
"""The files and processes that are opened meanwhile are not the program's doing."""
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
        self._janitor: Janitor | None = None
        self._ready_folders: list[FolderName] = []
        """Copies of the workspace that were made while there was time to spare."""
        self._numbers = itertools.count()
        self._any_folder = self._any_name = re.compile(_FIXED)

    @property
    def contents(self) -> "ContentStore":
        """Where the new contents of changed files wait until they are applied."""
        from ppdl.workspace.contents import ContentStore

        return ContentStore(Path(self.path_for("contents")))

    @property
    def readable(self) -> list[str]:
        """The folders besides its own that a particle's command must be able to read in a sandbox."""
        return self.workspace.readable if self.workspace else []

    def environment_in(self, folder: str, variables: Mapping[str, str]) -> dict[str, str]:
        """The variables for a command that works in a particle's folder, so that it finds the code there."""
        return self.workspace.imports.environment_in(folder, variables) if self.workspace else dict(variables)

    def take_workspace(
        self, folder: Path, copy_ignored: Iterable[str] = (), skip_ignored: Iterable[str] = (), particles: int = 0
    ) -> "Snapshot":
        """From now on a new folder starts as a copy of this one. Raises PdlError."""
        from ppdl.basics.janitor import Janitor
        from ppdl.workspace.snapshot import Snapshot

        store = Path(self.path_for("workspace"))
        store.mkdir()
        before = IS_OUR_OWN_WORK.set(True)
        try:
            self._janitor = Janitor(self._root)
            self.workspace = Snapshot(folder, store, copy_ignored, skip_ignored)
            with contextlib.suppress(OSError):  # a particle that then lacks a folder says why
                while self.workspace.ignored.is_being_copied and len(self._ready_folders) < particles:
                    self._ready_folders.append(self._made_folder(like=""))
            self.workspace.finish()
        finally:
            IS_OUR_OWN_WORK.reset(before)
        return self.workspace

    def new_folder(self, like: str = "") -> FolderName:
        """Raises OSError."""
        if self._ready_folders and not like:
            return self._ready_folders.pop(0)
        return self._made_folder(like)

    def _made_folder(self, like: str) -> FolderName:
        # No name may be the start of another, since a copy finds its paths by their text.
        folder = FolderName(self.path_for(f"{next(self._numbers)}-particle"))
        self.start_over(folder, like)
        return folder

    def start_over(self, folder: str, like: str = "") -> None:
        """Makes it a copy of another, or as a new one would be. Raises OSError."""
        self.remove(folder)
        if os.path.isdir(like):
            copy_folder(like, folder, moves_paths=self.workspace is not None)
        elif self.workspace and not like:
            self.workspace.copy_to(folder)
        else:
            os.mkdir(folder)

    def path_for(self, name: str) -> str:
        return os.path.join(self._made_root(), name)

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
            # Tools that follow a particle's links print the path of what the particles share.
            shared = re.escape(os.path.join("workspace", "shared"))
            self._any_folder = re.compile(re.escape(os.path.join(self._root, "")) + rf"(?:\d+-particle|{shared})")
            self._any_name = re.compile(f"{self._any_folder.pattern}|{_FIXED}")
        return self._root

    def remove(self, folder: str) -> None:
        if folder:
            remove_folder(folder)

    def close(self) -> None:
        self.remove(self._root)
        if self._janitor:
            self._janitor.dismiss()
