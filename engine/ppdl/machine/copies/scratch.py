"""The particles' own folders, which `pdl_folder` names. They last as long as the run."""

import itertools
import os
import shutil
import tempfile
from pathlib import Path


class FolderName(str):
    """Text, that `/` also joins to a name as it would a path."""

    __slots__ = ()

    def __truediv__(self, name: str) -> Path:
        return Path(self, name)


class Scratch:
    def __init__(self) -> None:
        self._root = ""
        self._numbers = itertools.count()

    def new_folder(self, like: str = "") -> FolderName:
        """Raises OSError."""
        self._root = self._root or tempfile.mkdtemp(prefix="ppdl-")
        # No name may be the start of another, since a copy finds its paths by their text.
        folder = FolderName(os.path.join(self._root, f"{next(self._numbers)}-particle"))
        if os.path.isdir(like):
            shutil.copytree(like, folder, symlinks=True)
        else:
            os.mkdir(folder)
        return folder

    def remove(self, folder: str) -> None:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)

    def close(self) -> None:
        self.remove(self._root)
