"""Compares a particle's copy with the snapshot that it started from."""

import contextlib
import functools
import itertools
import os
import posixpath
import stat
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.folder_copy import PathMove
from ppdl.basics.proposals import Caution, ChangeSet, FileChange, FileState
from ppdl.errors import some_of
from ppdl.workspace.changes import diffs, listing
from ppdl.workspace.changes.uncommitted import UncommittedWork
from ppdl.workspace.contents import LINK_MODE, ContentStore, chunks_of, digest_of, mode_at, state_at
from ppdl.workspace.copies import links
from ppdl.workspace.copies.survey import folders_above
from ppdl.workspace.snapshot import Snapshot

MadeBySetup = Mapping[str, FileState | None]
"""The files as `--setup` left them, where it changed them. They are no part of an attempt."""


@dataclass(frozen=True, slots=True)
class Comparison:
    changes: ChangeSet
    diff: str
    cautions: tuple[Caution, ...]


class Comparer:
    """Looks at one copy, and puts the new contents of its files into `contents`. Its methods raise OSError."""

    def __init__(self, snapshot: Snapshot, copy: Path, contents: ContentStore) -> None:
        self._snapshot = snapshot
        self._copy = copy
        self._contents = contents
        self._listing = listing.listing_of(snapshot, copy)
        # A path into the copy would lead nowhere once the run is over.
        self._moves = [PathMove(folder, snapshot.original) for folder in (copy, snapshot.shared)]

    def made_by_setup(self) -> MadeBySetup:
        """For a copy in which only the setup has run."""
        made = {change.name: change.new for change in self._changed_files()}
        return made | {name: self._ignored_state(name) for name in self._listing.left_out}

    def comparison(self, made_by_setup: MadeBySetup) -> Comparison:
        changes = [each for each in self._changed_files() if made_by_setup.get(each.name, each.old) != each.new]
        work = UncommittedWork(self._snapshot, self._copy, self._contents, changes)
        changes = [each for each in changes if not work.is_only_checked_out(each)]
        described = [self._described(change) for change in changes]
        files = tuple(change for change, _ in described)
        cautions = [
            *work.cautions(),
            *self._links_that_lead_out(files),
            *self._left_out(files, made_by_setup),
        ]
        diff = "".join(text for _, text in described)
        return Comparison(ChangeSet(files, modes_of_folders_above(self._copy, files)), diff, tuple(cautions))

    def _changed_files(self) -> list[FileChange]:
        snapshot = self._snapshot
        new = set(self._listing.new)
        changes = []
        for name in sorted([*snapshot.files, *new]):
            before = os.path.join(snapshot.base, name)
            now = os.path.join(self._copy, name)
            # A file that is reached only through a link is not in the copy.
            is_there = name in self._listing.present or not links.has_link_above(self._copy, name)
            if name not in new and is_there and _are_alike(before, now):
                continue
            old = None if name in new else self._old_state(name)
            state = self._new_state(now, old) if is_there else None
            if state != old:
                changes.append(FileChange(name, old, state))
        return changes

    def _old_state(self, name: str) -> FileState | None:
        if name in self._snapshot.link_texts:
            return FileState(digest_of([os.fsencode(self._snapshot.link_texts[name])]), LINK_MODE)
        return state_at(self._snapshot.base / name)

    def _new_state(self, path: str, old: FileState | None) -> FileState | None:
        mode = mode_at(path)
        if mode is None:
            return None
        chunks: Iterable[bytes] = chunks_of(path)
        if os.lstat(path).st_size <= diffs.LARGEST_TEXT:
            content = b"".join(chunks)
            for move in self._moves:
                content = move.made_in(content)
            chunks = [content]
        return FileState(self._contents.add(chunks), _mode_to_write(mode, old))

    def _described(self, change: FileChange) -> tuple[FileChange, str]:
        """The change with its edits, if it has any, and its part of the diff."""
        old_text = new_text = ""
        is_text = True
        if change.old:
            text = self._snapshot.link_texts.get(change.name) or diffs.text_at(self._snapshot.base / change.name)
            is_text &= text is not None
            old_text = text or ""
        if change.new:
            text = diffs.text_at(self._contents.path_of(change.new.digest))
            is_text &= text is not None
            new_text = text or ""
        edits = diffs.edits_between(old_text, new_text) if is_text else None
        diff = diffs.diff_of(change, old_text, edits, usual_modes())
        return FileChange(change.name, change.old, change.new, edits if change.new else None), diff

    def _links_that_lead_out(self, changes: Iterable[FileChange]) -> list[Caution]:
        names = []
        for change in changes:
            if change.new and change.new.is_link:
                goal = Path(os.path.realpath(self._copy / change.name))
                folders = (self._copy, self._snapshot.shared, self._snapshot.original)
                if not any(map(goal.is_relative_to, folders)):
                    names.append(change.name)
        if not names:
            return []
        return [Caution("link", f"The diff makes links that lead out of the folder: {some_of(names)}.")]

    def _left_out(self, changes: Iterable[FileChange], made_by_setup: MadeBySetup) -> list[Caution]:
        """What the particle did under names that git ignores."""
        names = self._listing.left_out
        names = [
            name for name in names if name not in made_by_setup or made_by_setup[name] != self._ignored_state(name)
        ]
        if not names:
            return []
        cautions = []
        removed = {change.old.digest: change.name for change in changes if change.old and not change.new}
        for name in names if removed else ():
            state = state_at(self._copy / name)
            if state and state.digest in removed:
                message = f"{removed[state.digest]} was moved to {name}, which git ignores. The diff only deletes it."
                cautions.append(Caution("left out", message))
        message = f"The diff leaves out changes to what git ignores: {some_of(names, 5)}."
        return [*cautions[:5], Caution("left out", message)]

    def _ignored_state(self, name: str) -> FileState | None:
        """A file's time stands in for its digest, since it may be large. Copies of a particle keep that."""
        with contextlib.suppress(OSError):
            status = os.lstat(self._copy / name)
            return FileState("" if stat.S_ISDIR(status.st_mode) else str(status.st_mtime_ns), status.st_mode)
        return None


def files_of(folder: Path, contents: ContentStore) -> ChangeSet:
    """The changes that make an empty folder into this one. Raises OSError."""
    changes = []
    for name in sorted(listing.all_files(folder)):
        if mode := mode_at(folder / name):
            changes.append(FileChange(name, None, FileState(contents.add(chunks_of(folder / name)), mode)))
    return ChangeSet(tuple(changes), modes_of_folders_above(folder, changes))


def modes_of_folders_above(root: Path, changes: Iterable[FileChange]) -> dict[str, int]:
    modes = {}
    for name in sorted(folders_above([change.name for change in changes])):
        parent = posixpath.dirname(name)
        if (not parent or parent in modes) and (root / name).is_dir() and not (root / name).is_symlink():
            modes[name] = stat.S_IMODE((root / name).stat().st_mode)
    return modes


def _are_alike(one: str, other: str) -> bool:
    """Goes by the content, since an edit can keep a file's size and time."""
    if mode_at(one) != mode_at(other) or os.lstat(one).st_size != os.lstat(other).st_size:
        return False
    return all(mine == theirs for mine, theirs in itertools.zip_longest(chunks_of(one), chunks_of(other)))


def _mode_to_write(mode: int, old: FileState | None) -> int:
    """A tool that writes a file anew, as git does, gives it the usual mode. That must not open a private file up."""
    if stat.S_ISLNK(mode) or (old and mode == old.mode):
        return mode
    mode &= ~(stat.S_ISUID | stat.S_ISGID)
    if old is None or old.is_link or stat.S_IMODE(mode) not in usual_modes():
        return mode
    if not mode & stat.S_IXUSR:
        return old.mode & ~0o111 if old.mode & stat.S_IXUSR else old.mode
    if old.mode & stat.S_IXUSR:
        return old.mode
    return old.mode | (old.mode & 0o444) >> 2  # for all who may read it


@functools.cache
def usual_modes() -> set[int]:
    """The permissions that a new file and a new program get. Asking for the umask would change it for a moment."""
    with tempfile.TemporaryDirectory(prefix="ppdl-") as folder:
        os.mkdir(os.path.join(folder, "trial"))
        allowed = os.stat(os.path.join(folder, "trial")).st_mode & 0o777
    return {allowed, allowed & 0o666}
