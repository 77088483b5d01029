"""Runs git. None of our commands writes to the user's repository, or fetches anything."""

import os
import shutil
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path

LOCATING_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY", "GIT_COMMON_DIR")
"""Inside a hook, these would point every command at the user's repository."""


def is_installed() -> bool:
    return shutil.which("git") is not None


class Git:
    """Runs commands in one folder, with some options before each."""

    def __init__(self, folder: Path, *options: str, variables: Mapping[str, str] | None = None) -> None:
        self.folder = folder
        self._options = options
        self._variables = variables or {}

    def attempt(self, *arguments: str | Path, given: bytes = b"") -> subprocess.CompletedProcess[bytes]:
        """Runs a command that may fail."""
        environment = {name: value for name, value in os.environ.items() if name not in LOCATING_VARIABLES}
        environment |= {"GIT_NO_LAZY_FETCH": "1", "GIT_ALLOW_PROTOCOL": "none", "LC_ALL": "C", **self._variables}
        command = ["git", "-c", "core.fsmonitor=false", "--no-optional-locks", *self._options, *map(str, arguments)]
        return subprocess.run(command, cwd=self.folder, input=given, capture_output=True, env=environment, check=False)

    def output(self, *arguments: str | Path, given: bytes = b"") -> bytes:
        """Runs a command that must work. Raises OSError if it does not."""
        done = self.attempt(*arguments, given=given)
        if done.returncode:
            raise OSError(f"git failed: {done.stderr.decode(errors='replace').strip()}")
        return done.stdout

    def line(self, *arguments: str | Path) -> str:
        """The one line that a command prints, or nothing if it fails."""
        done = self.attempt(*arguments)
        if done.returncode:
            return ""
        return os.fsdecode(done.stdout).rstrip("\n")

    def listing(self, *arguments: str | Path) -> list[str]:
        """The entries that a command with the option -z prints. Raises OSError."""
        return split_entries(self.output(*arguments))

    def ignored_among(self, names: Iterable[str]) -> set[str]:
        """Those of these paths that a rule ignores. They need not exist, but none may lie beyond a link."""
        # A name that starts with a colon would be taken for a pattern.
        given = join_entries(f"./{name}" for name in names)
        if not given:
            return set()
        done = self.attempt("check-ignore", "-z", "--no-index", "--stdin", given=given)
        return {name.removeprefix("./") for name in split_entries(done.stdout)}


def split_entries(listing: bytes) -> list[str]:
    return list(dict.fromkeys(os.fsdecode(entry) for entry in listing.split(b"\0") if entry))


def join_entries(entries: Iterable[str]) -> bytes:
    return b"".join(os.fsencode(entry) + b"\0" for entry in entries)


class BlankRepository:
    """An empty repository of ours, by which git can look at any folder without reading that folder's settings."""

    def __init__(self, path: Path) -> None:
        """Makes it. Raises OSError."""
        self._path = path
        Git(path.parent).output("init", "--quiet", "--bare", "--template=", path)

    def over(self, folder: Path, **variables: str) -> Git:
        return Git(folder, f"--git-dir={self._path}", "--work-tree=.", variables=variables)
