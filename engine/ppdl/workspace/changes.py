"""A change to one file, and changes as a diff in git's form."""

import difflib
import os
import re
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.digests import digest

PLAIN, EXECUTABLE, LINK = "100644", "100755", "120000"


@dataclass(frozen=True, slots=True)
class Version:
    mode: str
    content: bytes
    """Of a link, where it leads."""

    @property
    def text(self) -> str | None:
        """None if it is binary."""
        try:
            return None if b"\0" in self.content else self.content.decode()
        except UnicodeDecodeError:
            return None


@dataclass(frozen=True, slots=True)
class Change:
    name: str
    """Within the workspace, with forward slashes."""
    old: Version | None
    new: Version | None


def version_at(folder: Path, name: str) -> Version | None:
    """None where there is no file. Raises OSError."""
    path = os.path.join(folder, name)
    try:
        mode = os.lstat(path).st_mode
    except (FileNotFoundError, NotADirectoryError):
        return None
    if stat.S_ISLNK(mode):
        return Version(LINK, os.fsencode(os.readlink(path)))
    if not stat.S_ISREG(mode):
        return None
    with open(path, "rb") as file:
        return Version(EXECUTABLE if mode & stat.S_IXUSR else PLAIN, file.read())


def diff_of(changes: Iterable[Change]) -> str:
    return "".join(line for change in changes for line in _lines_of(change))


def files_in(diff: str) -> list[str]:
    return re.findall(r"(?m)^diff --git a/(.*) b/\1$", diff)


def _lines_of(change: Change) -> Iterator[str]:
    name, old, new = change.name.replace("\n", "\\n"), change.old, change.new
    yield f"diff --git a/{name} b/{name}\n"
    if old and new:
        yield f"old mode {old.mode}\nnew mode {new.mode}\n" if old.mode != new.mode else ""
    elif old or new:
        yield "".join([f"new file mode {new.mode}\n" if new else "", f"deleted file mode {old.mode}\n" if old else ""])
    before, after = old or Version(PLAIN, b""), new or Version(PLAIN, b"")
    if before.content == after.content:
        return
    names = f"a/{name}" if old else "/dev/null", f"b/{name}" if new else "/dev/null"
    if before.text is None or after.text is None:
        # The digests tell one binary change from another in a vote.
        yield f"index {digest(before.content, 8)}..{digest(after.content, 8)}\n"
        yield f"Binary files {names[0]} and {names[1]} differ\n"
        return
    for line in difflib.unified_diff(_split(before.text), _split(after.text), *names):
        yield line if line.endswith("\n") else f"{line}\n\\ No newline at end of file\n"


def _split(text: str) -> list[str]:
    return re.findall(r"[^\n]*\n|[^\n]+", text)
