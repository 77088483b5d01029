"""Lists the files of a particle's copy that are new, and those that git ignores and the particle has touched."""

import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ppdl.workspace.copies import kinds, links
from ppdl.workspace.copies.survey import folders_above
from ppdl.workspace.git import BlankRepository
from ppdl.workspace.snapshot import Snapshot
from ppdl.workspace.writing.paths import STAGING_FOLDER


@dataclass(frozen=True, slots=True)
class Listing:
    present: set[str]
    """The files and links that the copy's own rules do not ignore."""
    new: list[str]
    """Those of them that belong in a diff, and that the snapshot lacks."""
    left_out: list[str]
    """Ignored files that were added, changed or removed. A new folder stands for all that is in it."""


def listing_of(snapshot: Snapshot, copy: Path) -> Listing:
    """Raises OSError."""
    present = set(_files_not_ignored(snapshot.blank, copy) if snapshot.blank else all_files(copy))
    ignored_roots = set(snapshot.survey.ignored)
    candidates = []
    for name in sorted(present.difference(snapshot.files, snapshot.link_texts)):
        parts = name.split("/")
        is_litter = "__pycache__" in parts or parts[0] == STAGING_FOLDER
        if not is_litter and ignored_roots.isdisjoint([name, *folders_above([name])]):
            candidates.append(name)
    ignored = _ignored_in_the_original(snapshot, candidates)
    new = [name for name in candidates if name not in ignored]
    return Listing(present, new, _touched_ignored_files(snapshot, copy, {*snapshot.files, *snapshot.link_texts, *new}))


def all_files(folder: Path) -> list[str]:
    """The files and links at any depth, but for git's own."""
    names = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if name != ".git"]
        paths = (Path(parent, name) for name in (*folders, *files) if name != ".git")
        names += [path.relative_to(folder).as_posix() for path in paths if path.is_symlink() or path.is_file()]
    return names


def _files_not_ignored(blank: BlankRepository, folder: Path) -> list[str]:
    """By the `.gitignore` files alone. A particle may have put any command into the settings of its repository."""
    files = []
    for name in blank.over(folder).listing("ls-files", "-z", "--others", "--exclude-standard"):
        if name.endswith("/"):  # git lists a repository inside another as one name
            files += [name + inner for inner in _files_not_ignored(blank, folder / name)]
        else:
            files.append(name)
    return files


def _ignored_in_the_original(snapshot: Snapshot, names: list[str]) -> set[str]:
    """Its rules may be elsewhere than in the copied files, and a particle may have changed those."""
    by_repository = defaultdict(list)
    for name in names:
        repository = snapshot.survey.repository_of(name)
        if repository and not links.has_link_above(snapshot.original, name):
            by_repository[repository.name].append(name)
    ignored = set()
    for repository in snapshot.survey.repositories:
        prefix = f"{repository.name}/" if repository.name else ""
        asked = [name.removeprefix(prefix) for name in by_repository[repository.name]]
        ignored |= {prefix + name for name in repository.git.ignored_among(asked)}
    return ignored


def _touched_ignored_files(snapshot: Snapshot, copy: Path, counted: set[str]) -> list[str]:
    """`counted` are the files that a diff covers. Of what the particles share, only their own part is looked at."""
    touched = [name for name in snapshot.ignored.own_files if not os.path.lexists(copy / name)]
    above_counted = folders_above(counted)
    linked = set(snapshot.ignored.linked)
    folders = [""]
    for folder in folders:
        with os.scandir(copy / folder) as entries:
            for entry in entries:
                name = folder + entry.name
                if entry.name == ".git" or entry.name in kinds.CACHES or name in linked:
                    continue
                if not entry.is_dir(follow_symlinks=False):
                    if name not in counted and not _is_as_in_base(snapshot, name, entry):
                        touched.append(name)
                elif name in above_counted or os.path.isdir(snapshot.base / name):
                    folders.append(f"{name}/")
                elif _holds_a_file(entry.path):
                    touched.append(f"{name}/")
    return sorted(touched)


def _is_as_in_base(snapshot: Snapshot, name: str, entry: os.DirEntry[str]) -> bool:
    path = snapshot.base / name
    if not os.path.lexists(path) or entry.is_symlink() != path.is_symlink():
        return False
    if entry.is_symlink():
        return os.readlink(entry) == os.readlink(path)
    # A copy keeps a file's time, or sets it back where it has moved a path in it.
    return entry.stat().st_mtime_ns <= path.stat().st_mtime_ns


def _holds_a_file(folder: str) -> bool:
    for _, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if name not in kinds.CACHES]
        if files:
            return True
    return False
