"""Writes changes into the user's folder, wholly or not at all."""

import contextlib
import functools
import os
import shutil
import stat
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ppdl.errors import PdlError, Problem
from ppdl.workspace.changes import EXECUTABLE, LINK, Change, Version, version_at


def are_written(changes: Sequence[Change], folder: Path) -> bool:
    with contextlib.suppress(OSError):
        return all(version_at(folder, change.name) == change.new for change in changes)
    return False


def write_changes(changes: Sequence[Change], folder: Path) -> None:
    """Raises PdlError, and then the folder is as it was."""
    try:
        removed = {change.name for change in changes if change.new is None}
        if changed := [change.name for change in changes if not _is_as_found(change, folder, removed)]:
            message = f"nothing was written, since these have changed since the run began: {', '.join(changed)}"
            raise PdlError(Problem(message, hint="run it again on the files as they are now"))
        # Within the folder, so that each file gets to its place by a mere renaming.
        spare = Path(tempfile.mkdtemp(prefix=".ppdl-apply-", dir=folder))
    except OSError as error:
        raise PdlError(f"nothing was written to {folder}: {error}") from None
    try:
        _exchange(changes, folder, spare)
    except OSError as error:
        if any((spare / "old").rglob("*")) and not all(_is_as_found(each, folder, removed) for each in changes):
            raise PdlError(f"writing failed, and so did undoing it: {error}. The old files are in {spare}") from None
        shutil.rmtree(spare, ignore_errors=True)
        raise PdlError(f"nothing was written to {folder}: {error}") from None
    shutil.rmtree(spare, ignore_errors=True)


def _is_as_found(change: Change, folder: Path, removed: set[str]) -> bool:
    """Also, nothing that the run has not seen may stand in the way, or lead elsewhere."""
    for parent in Path(change.name).parents[:-1]:
        above = folder / parent
        if above.is_symlink() or above.is_file():
            return change.old is None and parent.as_posix() in removed
    path = folder / change.name
    if path.is_dir() and not path.is_symlink():
        inside = {each.relative_to(folder).as_posix() for each in path.rglob("*") if not each.is_dir()}
        return change.old is None and inside <= removed
    return version_at(folder, change.name) == change.old


def _exchange(changes: Sequence[Change], folder: Path, spare: Path) -> None:
    for change in changes:
        if change.new:
            _prepare(change.new, spare / "new" / change.name, folder / change.name if change.old else None)
    with contextlib.ExitStack() as undoing:
        for change in changes:
            if change.old:
                _move(folder / change.name, spare / "old" / change.name, undoing)
        for change in changes:
            if change.new is None:
                _remove_empty_above(folder, change.name, undoing)
        for change in changes:
            if change.new:
                _move(spare / "new" / change.name, folder / change.name, undoing)
        undoing.pop_all()


def _prepare(version: Version, path: Path, replaced: Path | None) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if version.mode == LINK:
        path.symlink_to(os.fsdecode(version.content))
        return
    path.write_bytes(version.content)
    mode = stat.S_IMODE((replaced if replaced and not replaced.is_symlink() else path).stat().st_mode)
    if version.mode != EXECUTABLE:
        mode &= ~0o111
    elif not mode & stat.S_IXUSR:
        mode |= (mode & 0o444) >> 2  # for all who may read it
    path.chmod(mode)


def _move(source: Path, target: Path, undoing: contextlib.ExitStack) -> None:
    for parent in reversed(target.parents):
        if not parent.is_dir():
            parent.mkdir()
            undoing.callback(parent.rmdir)
    source.rename(target)
    undoing.callback(target.rename, source)


def _remove_empty_above(folder: Path, name: str, undoing: contextlib.ExitStack) -> None:
    for parent in (folder / each for each in Path(name).parents[:-1]):
        if parent.is_dir() and not any(parent.iterdir()):
            mode = parent.stat().st_mode
            parent.rmdir()
            undoing.callback(functools.partial(parent.mkdir, stat.S_IMODE(mode)))
