"""Writes changes into the user's folder, wholly or not at all."""

import contextlib
import os
import shutil
import stat
from collections.abc import Callable
from pathlib import Path

from ppdl.basics.proposals import ChangeSet, FileChange, FileState
from ppdl.errors import PdlError, some_of
from ppdl.workspace.contents import chunks_of, digest_of, state_at
from ppdl.workspace.copies.links import has_link_above
from ppdl.workspace.copies.survey import folders_above
from ppdl.workspace.writing import paths
from ppdl.workspace.writing.staging import Staging, WritePlan

ContentOf = Callable[[str, FileState], Path]
"""From a file's name and its new state, the file of ours that holds its new content."""


class ChangedMeanwhile(PdlError):
    """Some files are no longer as the changes expect them."""

    def __init__(self, names: list[str]) -> None:
        super().__init__(f"these have changed since the run began: {some_of(names, 10)}")
        self.names = names


def are_written(changes: ChangeSet, folder: Path) -> bool:
    """Raises OSError."""
    return all(_state_in(folder, change.name) == change.new for change in changes.files)


def refuse_unless_as_found(changes: ChangeSet, folder: Path) -> None:
    """Raises PdlError unless the changes fit the folder as it is now, and stay within it. Raises OSError."""
    paths.refuse_paths_that_leave(changes)
    removed = {change.name for change in changes.files if change.new is None}
    if changed := [change.name for change in changes.files if not _is_as_found(change, folder, removed)]:
        for name in changed:
            if not Path(os.path.realpath((folder / name).parent)).is_relative_to(folder.resolve()):
                reason = ChangedMeanwhile(changed).problem.message
                raise PdlError(f"{reason}. Through a link, {name} now leads out of the folder")
        raise ChangedMeanwhile(changed)


class Transaction:
    """One write. Whoever makes it holds the folder's lock."""

    def __init__(self, changes: ChangeSet, folder: Path) -> None:
        """Checks that nothing stands in the way. Raises PdlError and OSError."""
        self._folder = folder
        self._staging = Staging(folder)
        paths.refuse_paths_that_leave(changes)
        self._stamps = [_stamp_of(folder / change.name) for change in changes.files]
        refuse_unless_as_found(changes, folder)
        above = folders_above([change.name for change in changes.files])
        folders_before = {name: _permissions(folder / name) for name in above if self._is_folder(name)}
        # The plan is saved, and needs none of the new text.
        files = tuple(FileChange(change.name, change.old, change.new) for change in changes.files)
        self.plan = WritePlan(ChangeSet(files, changes.folders), folders_before)

    def commit(self, content_of: ContentOf) -> None:
        """Raises PdlError or OSError, and then the folder is as it was, unless the error says otherwise."""
        self._staging.open()
        try:
            for number, change in enumerate(self.plan.changes.files):
                if change.new:
                    self._prepare(self._staging.new_file(number), change, content_of(change.name, change.new))
            self.plan.save(self._staging.journal)
            self._exchange()
            self._staging.settle()
        except BaseException as error:
            if self._staging.journal.exists():
                self._roll_back(error)
            self._staging.close()
            raise
        self._staging.close()

    def _is_folder(self, name: str) -> bool:
        path = self._folder / name
        return path.is_dir() and not path.is_symlink() and not has_link_above(self._folder, name)

    def _prepare(self, staged: Path, change: FileChange, content: Path) -> None:
        assert change.new
        if change.new.is_link:
            staged.symlink_to(os.fsdecode(content.read_bytes()))
        else:
            staged.touch(0o600)  # nobody else may read it before it has its own mode
            shutil.copyfile(content, staged)
        if digest_of(chunks_of(staged)) != change.new.digest:
            raise PdlError(f"the content that was kept for {change.name} is damaged")
        paths.give_owner(staged, like=self._folder / change.name if change.old else self._folder)
        if not change.new.is_link:
            staged.chmod(stat.S_IMODE(change.new.mode))

    def _exchange(self) -> None:
        """Files go first and come last, since a file may take the place of a folder, or a folder that of a file."""
        changes = self.plan.changes
        for number, change in enumerate(changes.files):
            if change.old and not change.new:
                self._refuse_if_touched(number, change)
                os.rename(self._folder / change.name, self._staging.old_file(number))
        paths.remove_empty_folders(self._folder, self.plan.folders_before.keys() - changes.folders.keys())
        paths.make_folders(self._folder, changes.folders)
        for number, change in enumerate(changes.files):
            if change.new:
                self._put_in_place(number, change)

    def _put_in_place(self, number: int, change: FileChange) -> None:
        path = self._folder / change.name
        if has_link_above(self._folder, change.name):
            raise ChangedMeanwhile([change.name])
        if change.old:
            self._refuse_if_touched(number, change)
            try:
                # With a second name for the old file, the user's name for it is never missing.
                os.link(path, self._staging.old_file(number), follow_symlinks=False)
            except (OSError, NotImplementedError):
                os.rename(path, self._staging.old_file(number))
        elif self._is_folder(change.name):
            for parent, _, _ in os.walk(path, topdown=False):
                os.rmdir(parent)
        elif os.path.lexists(path):
            raise ChangedMeanwhile([change.name])
        os.replace(self._staging.new_file(number), path)

    def _refuse_if_touched(self, number: int, change: FileChange) -> None:
        """An editor heeds no lock, and may save while a large change is being written."""
        if _stamp_of(self._folder / change.name) != self._stamps[number]:
            raise ChangedMeanwhile([change.name])

    def _roll_back(self, cause: BaseException) -> None:
        try:
            self._staging.roll_back(self.plan)
            self._staging.settle()
        except OSError as error:
            raise PdlError(
                f"writing failed ({cause}), and so did rolling it back ({error}). The old files are in "
                f"{self._staging.path}, and the next command on this folder tries again"
            ) from None


def _state_in(folder: Path, name: str) -> FileState | None:
    return None if has_link_above(folder, name) else state_at(folder / name)


def _is_as_found(change: FileChange, folder: Path, removed: set[str]) -> bool:
    """Also, nothing that the run has not seen may stand in the way, or lead elsewhere."""
    for parent in sorted(folders_above([change.name])):
        mode = _mode_of(os.path.join(folder, parent))
        if mode and not stat.S_ISDIR(mode):
            return change.old is None and parent in removed
    path = folder / change.name
    if path.is_dir() and not path.is_symlink():
        inside = (each for each in path.rglob("*") if each.is_symlink() or not each.is_dir())
        return change.old is None and all(each.relative_to(folder).as_posix() in removed for each in inside)
    return state_at(path) == change.old


def _mode_of(path: str) -> int:
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        return os.lstat(path).st_mode
    return 0


def _permissions(path: Path) -> int:
    return stat.S_IMODE(path.stat().st_mode)


def _stamp_of(path: Path) -> tuple[int, ...] | None:
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        status = path.lstat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None
