"""Changes to text as edits of lines, and any change as a diff in git's form."""

import difflib
import os
import re
import stat
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ppdl.basics.proposals import FileChange, FileState, LineEdit
from ppdl.workspace import git
from ppdl.workspace.contents import chunks_of

LARGEST_TEXT = 4 * 2**20
"""A larger file is treated as binary."""
_MOST_LINES_FOR_DIFFLIB = 500
"""Its time grows with the square of the lines, or faster."""
_CONTEXT = 3
_HUNK = re.compile(rb"(?m)^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@")


def text_at(path: Path | str) -> str | None:
    """A file's text, or where a link leads. None if it is binary or large. Raises OSError."""
    if os.lstat(path).st_size > LARGEST_TEXT:
        return None
    return text_in(b"".join(chunks_of(path)))


def text_in(content: bytes) -> str | None:
    if b"\0" in content:
        return None
    try:
        return content.decode()
    except UnicodeDecodeError:
        return None


def split_lines(text: str) -> list[str]:
    """With their ends. Unlike `str.splitlines`, only a line feed ends one."""
    return re.findall(r"[^\n]*\n|[^\n]+", text)


def edits_between(old: str, new: str) -> tuple[LineEdit, ...]:
    old_lines = split_lines(old)
    new_lines = split_lines(new)
    if min(len(old_lines), len(new_lines)) > _MOST_LINES_FOR_DIFFLIB and git.is_installed():
        edits = _edits_by_git(old, new, new_lines)
        if edited(old, edits) == new:
            return edits
    steps = difflib.SequenceMatcher(None, old_lines, new_lines).get_opcodes()
    return tuple(
        LineEdit(start, end, "".join(new_lines[new_start:new_end]))
        for kind, start, end, new_start, new_end in steps
        if kind != "equal"
    )


def edited(old: str, edits: Iterable[LineEdit]) -> str:
    lines = split_lines(old)
    pieces = []
    done = 0
    for edit in edits:
        pieces += [*lines[done : edit.start], edit.text]
        done = edit.end
    return "".join([*pieces, *lines[done:]])


def _edits_by_git(old: str, new: str, new_lines: list[str]) -> tuple[LineEdit, ...]:
    with tempfile.TemporaryDirectory(prefix="ppdl-") as folder:
        Path(folder, "old").write_bytes(old.encode())
        Path(folder, "new").write_bytes(new.encode())
        plain = git.Git(Path(folder), variables={"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"})
        output = plain.attempt(
            "diff", "--no-index", "--no-ext-diff", "--no-color", "--text", "-U0", "old", "new"
        ).stdout
    edits = []
    for old_first, old_count, new_first, new_count in _HUNK.findall(output):
        start, end = _range_in_heading(old_first, old_count)
        new_start, new_end = _range_in_heading(new_first, new_count)
        edits.append(LineEdit(start, end, "".join(new_lines[new_start:new_end])))
    return tuple(edits)


def _range_in_heading(first: bytes, count: bytes) -> tuple[int, int]:
    """A hunk's heading counts from 1, and names the line before a range that is empty."""
    length = int(count or 1)
    start = int(first) - 1 if length else int(first)
    return start, start + length


def files_in(diff: str) -> list[str]:
    return re.findall(r"(?m)^diff --git a/(.*) b/\1$", diff)


def diff_of(change: FileChange, old_text: str | None, edits: Sequence[LineEdit] | None, usual_modes: set[int]) -> str:
    """One file's part of a diff. Without `edits` it is binary."""
    name = change.name.replace("\n", "\\n")
    lines = [f"diff --git a/{name} b/{name}\n", *_mode_lines(change, usual_modes)]
    old_name = f"a/{name}" if change.old else "/dev/null"
    new_name = f"b/{name}" if change.new else "/dev/null"
    if change.old and change.new and change.old.digest == change.new.digest:
        return "".join(lines)
    if edits is None:
        # The digests tell one binary change from another in a vote.
        lines.append(f"index {_short_digest(change.old)}..{_short_digest(change.new)}\n")
        lines.append(f"Binary files {old_name} and {new_name} differ\n")
    elif edits:
        lines += [f"--- {old_name}\n", f"+++ {new_name}\n", *_hunks(split_lines(old_text or ""), edits)]
    return "".join(lines)


def _short_digest(state: FileState | None) -> str:
    return state.digest[:16] if state else "0" * 16


def _mode_lines(change: FileChange, usual_modes: set[int]) -> list[str]:
    """git knows three modes. Any other is shown as it is, where the change sets it."""
    old, new = change.old, change.new
    if new is None:
        return [f"deleted file mode {_git_mode(old.mode)}\n"] if old else []
    if old and old.mode == new.mode:
        return []
    shown = _git_mode(new.mode) if new.is_link or stat.S_IMODE(new.mode) in usual_modes else f"{new.mode:o}"
    if old is None:
        return [f"new file mode {shown}\n"]
    return [f"old mode {_git_mode(old.mode)}\n", f"new mode {shown}\n"]


def _git_mode(mode: int) -> str:
    if stat.S_ISLNK(mode):
        return "120000"
    return "100755" if mode & stat.S_IXUSR else "100644"


def _hunks(old: list[str], edits: Sequence[LineEdit]) -> Iterator[str]:
    shift = 0  # how many lines the earlier hunks have added
    for group in _neighbours(edits):
        start = max(group[0].start - _CONTEXT, 0)
        end = min(group[-1].end + _CONTEXT, len(old))
        body = []
        done = start
        for edit in group:
            body += [f" {line}" for line in old[done : edit.start]]
            body += [f"-{line}" for line in old[edit.start : edit.end]]
            body += [f"+{line}" for line in split_lines(edit.text)]
            done = edit.end
        body += [f" {line}" for line in old[done:end]]
        new_length = sum(not line.startswith("-") for line in body)
        yield f"@@ -{_heading_range(start, end - start)} +{_heading_range(start + shift, new_length)} @@\n"
        shift += new_length - (end - start)
        for line in body:
            yield line if line.endswith("\n") else f"{line}\n\\ No newline at end of file\n"


def _neighbours(edits: Sequence[LineEdit]) -> list[list[LineEdit]]:
    """Edits whose lines of context would meet are one hunk."""
    groups = [[edits[0]]]
    for edit in edits[1:]:
        if edit.start - groups[-1][-1].end > 2 * _CONTEXT:
            groups.append([])
        groups[-1].append(edit)
    return groups


def _heading_range(start: int, length: int) -> str:
    if length == 1:
        return str(start + 1)
    return f"{start + 1 if length else start},{length}"
