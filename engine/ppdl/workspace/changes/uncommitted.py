"""Finds the changes that would throw away work which the user has not committed, and so cannot get back from git.

An agent is often asked to mend such work, so to edit it is no loss. It is lost where a passage of it is gone, and the
diff writes nothing like it anywhere. A single line that is replaced counts as edited, as when a stub is filled in,
unless git has put the committed file back, as `git stash` and `git checkout` do.
"""

import difflib
import os
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from ppdl.basics.proposals import Caution, FileChange, LineEdit
from ppdl.errors import some_of
from ppdl.workspace.changes import diffs
from ppdl.workspace.contents import ContentStore, digest_of
from ppdl.workspace.copies.survey import Repository
from ppdl.workspace.git import Git
from ppdl.workspace.snapshot import Snapshot

_ALIKE = 0.6
"""How much two lines have in common, by difflib's ratio, if one is an edit of the other."""
_MOST_COMPARED = 20_000
_INDEX_ENTRY = re.compile(r"\d+ (\w+) \d\t([^\0]*)\0  ctime: \S+\n  mtime: (\S+)\n")


class UncommittedWork:
    """Judges the changes that one particle has made in its copy. Its methods raise OSError."""

    def __init__(self, snapshot: Snapshot, copy: Path, contents: ContentStore, changes: Sequence[FileChange]) -> None:
        self._snapshot = snapshot
        self._copy = copy
        self._contents = contents
        self._changes = changes
        self._histories = {
            repository.name: _History(snapshot, repository, changes) for repository in snapshot.survey.repositories
        }

    def is_only_checked_out(self, change: FileChange) -> bool:
        """Whether this is a committed file that a sparse checkout left out, and that the particle merely fetched."""
        history = self._history_of(change)
        if not history or change.old or not history.is_sparse(change.name):
            return False
        return self._is_committed_version(history, change)

    def cautions(self) -> list[Caution]:
        names = [change.name for change in self._changes if self._is_a_loss(change)]
        if not names:
            return []
        return [Caution("loss", f"The diff would throw away your uncommitted work in {some_of(names, 5)}.")]

    def _history_of(self, change: FileChange) -> "_History | None":
        repository = self._snapshot.survey.repository_of(change.name)
        return self._histories[repository.name] if repository else None

    def _is_a_loss(self, change: FileChange) -> bool:
        history = self._history_of(change)
        if history is None:
            return False
        if change.old is None:  # the user may have deleted it
            return not history.is_sparse(change.name) and self._is_committed_version(history, change)
        if change.old.is_link or change.old.digest in self._written_digests or history.is_clean(change.name):
            return False
        if self._is_committed_version(history, change):
            return True
        old = diffs.text_at(self._snapshot.base / change.name)
        if old is None:
            return True  # nothing of a binary file's edits can be seen to remain
        new = diffs.text_at(self._contents.path_of(change.new.digest)) if change.new else ""
        committed = diffs.text_in(history.committed_content(change.name) or b"") or ""
        return self._loses_a_passage(history, change.name, committed, old, new or "")

    def _is_committed_version(self, history: "_History", change: FileChange) -> bool:
        if change.new is None:
            return False
        committed = history.committed_content(change.name)
        return committed is not None and digest_of([committed]) == change.new.digest

    def _loses_a_passage(self, history: "_History", name: str, committed: str, old: str, new: str) -> bool:
        old_lines = diffs.split_lines(old)
        committed_lines = diffs.split_lines(committed)
        fates = {line: edit for edit in diffs.edits_between(old, new) for line in range(edit.start, edit.end)}
        # Each of these edits would take the user's text back to the committed one, so it covers one passage of work.
        for passage in diffs.edits_between(old, committed):
            numbers = [number for number in range(passage.start, passage.end) if _has_words(old_lines[number])]
            if not numbers or any(number not in fates for number in numbers):
                continue
            if self._has_likeness([old_lines[number] for number in numbers], fates[numbers[0]], committed_lines):
                continue
            written = set(diffs.split_lines(fates[numbers[0]].text)).difference(committed_lines)
            if len(numbers) > 1 or not written or history.was_reset_in(self._copy, name):
                return True
        return False

    def _has_likeness(self, lines: list[str], edit: LineEdit, committed: list[str]) -> bool:
        """Whether one of these lines has moved to another place, or lives on in what replaces it."""
        known = {line.strip() for line in committed}
        lines = [line.strip() for line in lines]
        if any(line in self._written_lines and line not in known for line in lines):
            return True
        written = [line.strip() for line in diffs.split_lines(edit.text) if line.strip() not in known]
        for line in lines[: _MOST_COMPARED // max(len(written), 1)]:
            if difflib.get_close_matches(line, written, n=1, cutoff=_ALIKE):
                return True
        return False

    @cached_property
    def _written_digests(self) -> set[str]:
        return {change.new.digest for change in self._changes if change.new}

    @cached_property
    def _written_lines(self) -> set[str]:
        """The lines that the diff adds to any file, without their indentation."""
        lines: set[str] = set()
        for change in self._changes:
            if change.new:
                new = diffs.text_at(self._contents.path_of(change.new.digest)) or ""
                old = (change.old and diffs.text_at(self._snapshot.base / change.name)) or ""
                for edit in diffs.edits_between(old, new):
                    lines.update(line.strip() for line in diffs.split_lines(edit.text))
        return lines


def _has_words(line: str) -> bool:
    return any(map(str.isalnum, line))


class _History:
    """What one repository knew of the changed files when the run began. Names are within the workspace."""

    def __init__(self, snapshot: Snapshot, repository: Repository, changes: Sequence[FileChange]) -> None:
        self._snapshot = snapshot
        self._repository = repository
        self._prefix = f"{repository.name}/" if repository.name else ""
        self._changes = [each for each in changes if snapshot.survey.repository_of(each.name) is repository]
        copy = snapshot.repository_copies.get(repository.name)
        self._git = copy.git if copy else repository.git
        self._may_filter = copy is not None or repository.is_trusted

    def is_clean(self, name: str) -> bool:
        return name in self._committed_ids and self._working_ids.get(name) == self._committed_ids[name]

    def is_sparse(self, name: str) -> bool:
        return name in self._committed_ids and name in self._left_out_by_git

    def committed_content(self, name: str) -> bytes | None:
        """As a checkout would write it. None if it is not committed, is not at hand, or is too large to hold."""
        blob = self._committed_ids.get(name)
        if not blob or int(self._git.line("cat-file", "-s", blob) or 0) > diffs.LARGEST_TEXT:
            return None
        how = ["blob"]
        path = self._snapshot.base / name
        # A filter such as that of Git LFS can make a large file of a small blob.
        if self._may_filter and path.is_file() and path.stat().st_size <= diffs.LARGEST_TEXT:
            how = ["--filters", f"--path={name.removeprefix(self._prefix)}"]
        done = self._git.attempt("cat-file", *how, blob)
        return None if done.returncode else done.stdout

    def was_reset_in(self, copy: Path, name: str) -> bool:
        """Whether git has written the committed version over this file. Its entry in the index is then a new one."""
        if self._repository.name not in self._snapshot.repository_copies:
            return False
        before, now = (root / self._prefix / ".git" for root in (self._snapshot.base, copy))
        if _size_of(now / "logs/refs/stash") > _size_of(before / "logs/refs/stash"):
            return True
        entry = self._index_entry(now, name)
        return entry != self._index_entry(before, name) and entry[0] == self._committed_ids.get(name)

    def _index_entry(self, git_folder: Path, name: str) -> tuple[str, str]:
        """The file's blob, and the time at which git last saw it."""
        git = Git(self._git.folder, "--literal-pathspecs", variables={"GIT_INDEX_FILE": str(git_folder / "index")})
        listing = git.attempt("ls-files", "-z", "--stage", "--debug", "--", name.removeprefix(self._prefix)).stdout
        found = _INDEX_ENTRY.match(os.fsdecode(listing))
        return (found[1], found[3]) if found else ("", "")

    @cached_property
    def _committed_ids(self) -> dict[str, str]:
        if not self._repository.head:
            return {}
        wanted = {change.name for change in self._changes}
        ids = {}
        for entry in self._git.listing("ls-tree", "-r", "-z", self._repository.head):
            about, _, name = entry.partition("\t")
            if self._prefix + name in wanted and " blob " in about:
                ids[self._prefix + name] = about.split()[2]
        return ids

    @cached_property
    def _working_ids(self) -> dict[str, str]:
        """The blobs that the files would be committed as."""
        names = [each.name for each in self._changes if each.old and not each.old.is_link]
        names = [name for name in names if name in self._committed_ids and "\n" not in name]
        paths = b"".join(os.fsencode(self._snapshot.base / name) + b"\n" for name in names)
        options = [] if self._may_filter else ["--no-filters"]
        ids = self._git.attempt("hash-object", "--stdin-paths", *options, given=paths).stdout.decode().split()
        return dict(zip(names, ids, strict=False))

    @cached_property
    def _left_out_by_git(self) -> set[str]:
        entries = self._git.listing("ls-files", "-z", "-t")
        return {self._prefix + entry[2:] for entry in entries if entry.startswith("S ")}


def _size_of(file: Path) -> int:
    return file.stat().st_size if file.is_file() else 0
