"""Keeps a change within its folder, and makes and removes the folders above the files."""

import contextlib
import os
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from ppdl.basics.proposals import ChangeSet
from ppdl.errors import PdlError
from ppdl.workspace.copies.survey import folders_above

STAGING_FOLDER = ".ppdl-apply"
# Some file systems ignore case, a trailing dot and certain invisible characters, and have short names.
_GITS_OWN = re.compile(r"(\.git|git~1)[. ]*(:.*)?", re.IGNORECASE)
_INVISIBLE = re.compile("[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]")


def refuse_paths_that_leave(changes: ChangeSet) -> None:
    """Raises PdlError for a name that no particle's copy could have had, as in a log that someone has edited."""
    names = [change.name for change in changes.files]
    for name in [*names, *changes.folders]:
        parts = re.split(r"[/\\]" if sys.platform == "win32" else "/", name)
        if os.path.splitdrive(name)[0] or "\0" in name or any(part in ("", ".", "..") for part in parts):
            raise PdlError(f"the path {name} leads out of the folder")
        if parts[0].lower() == STAGING_FOLDER or any(_GITS_OWN.fullmatch(_INVISIBLE.sub("", each)) for each in parts):
            raise PdlError(f"the path {name} is not among the project's files")
    written = [change.name for change in changes.files if change.new]
    for name in sorted(folders_above(written).intersection(written)):
        raise PdlError(f"a path leads through {name}, which may lead out of the folder")


def make_folders(root: Path, modes: Mapping[str, int]) -> None:
    """Makes those that are missing, each with its permissions. Raises OSError."""
    for name in sorted(modes):
        path = root / name
        if path.is_symlink():
            raise NotADirectoryError(f"{name} is a link")
        if not path.is_dir():
            path.mkdir()
            path.chmod(modes[name])
            give_owner(path, like=path.parent)


def remove_empty_folders(root: Path, names: Iterable[str]) -> None:
    """A folder that still holds something stays."""
    for name in sorted(names, reverse=True):
        with contextlib.suppress(OSError):
            os.rmdir(root / name)


def give_owner(path: Path, like: Path) -> None:
    """So that root, as in a container, leaves no file that the folder's owner cannot edit. Others may not do this."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            owner = like.lstat()
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)
