"""The workspace as it was when the run began, which particles start from and are compared with."""

import dataclasses
import os
from pathlib import Path

from ppdl.basics.folder_copy import copy_file
from ppdl.errors import file_error
from ppdl.workspace import git
from ppdl.workspace.changes import Change, Version, version_at

_MOST_NAMED = 3


class Snapshot:
    """Raises PdlError."""

    def __init__(self, folder: Path, store: Path) -> None:
        """`store` is an empty folder of ours."""
        if not folder.is_dir():
            raise file_error(folder, "the workspace must be a folder" if folder.exists() else "no such folder")
        self.original = folder.resolve()
        self.base = store / "base"
        self.warnings: list[str] = []
        self._files: list[str] = []
        try:
            self._git = git.Git(store) if git.is_installed() else None
            self._take(self._git.files_of_user(self.original) if self._git else _all_files(self.original))
            if self._git:
                self._git.copy_history(self.original, self.base)
        except OSError as error:
            raise file_error(folder, f"cannot copy the workspace: {error}") from None
        if not self._git:
            self.warnings.append("git is not installed, so the workspace is copied with the files that it ignores.")

    def changes_in(self, copy: Path) -> tuple[Change, ...]:
        """New files that git would ignore do not count. Raises OSError."""
        present = set(self._git.files_not_ignored(copy) if self._git else _all_files(copy))
        new = {name for name in present.difference(self._files) if "__pycache__" not in name.split("/")}
        new -= self._git.ignored_by_user(self.original, new) if self._git else set()
        changes = []
        for name in sorted([*self._files, *new]):
            # A file that is reached only through a link is not in the copy.
            is_there = name in present or not _has_link_above(copy, name)
            old = None if name in new else version_at(self.base, name)
            now = version_at(copy, name) if is_there else None
            if now != old:
                changes.append(Change(name, old, now and self._as_in_original(now, copy)))
        return tuple(changes)

    def _take(self, names: list[str]) -> None:
        self.base.mkdir()
        left_out = []
        for name in names:
            source, target = self.original / name, self.base / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if not source.is_symlink():
                copy_file(str(source), str(target))
            elif (goal := Path(os.path.realpath(source))).is_relative_to(self.original):
                target.symlink_to(_way_within(source, goal, self.original))
            else:  # through it a particle could write anywhere, even back into the workspace
                left_out.append(name)
                continue
            self._files.append(name)
        if left_out:
            named = ", ".join(left_out[:_MOST_NAMED]) + ", …" * (len(left_out) > _MOST_NAMED)
            self.warnings.append(f"Links that lead out of the workspace are not copied: {named}.")

    def _as_in_original(self, version: Version, copy: Path) -> Version:
        """A path into the copy would lead nowhere once the run is over."""
        if version.text is None:
            return version
        content = version.content.replace(os.fsencode(copy), os.fsencode(self.original))
        return dataclasses.replace(version, content=content)


def _way_within(link: Path, goal: Path, folder: Path) -> str:
    """The link's own text, unless that leaves the folder on its way."""
    text = os.readlink(link)
    stays = not os.path.isabs(text) and not os.path.normpath(link.parent.relative_to(folder) / text).startswith("..")
    return text if stays else os.path.relpath(goal, link.parent)


def _has_link_above(folder: Path, name: str) -> bool:
    return any((folder / parent).is_symlink() for parent in Path(name).parents)


def _all_files(folder: Path) -> list[str]:
    names = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if name != ".git"]
        paths = (Path(parent, name) for name in (*folders, *files) if name != ".git")
        names += [path.relative_to(folder).as_posix() for path in paths if path.is_symlink() or path.is_file()]
    return names
