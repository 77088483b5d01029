"""What git knows of a folder. None of these commands writes to the user's repository."""

import os
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

_LOCATING = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY", "GIT_COMMON_DIR")


class Git:
    """Raises OSError if a command that must work fails."""

    def __init__(self, store: Path) -> None:
        """`store` is an empty folder of ours."""
        self._store = store
        self._blank = store / "blank.git"
        _run(store, "init", "--quiet", "--bare", "--template=", self._blank)

    def files_of_user(self, folder: Path) -> list[str]:
        """Those that are tracked, and those that are not ignored, also in the repositories inside."""
        if not _is_versioned(folder):
            return self.files_not_ignored(folder)
        return self._expanded(
            folder, _names(_run(folder, "ls-files", "-z", "--cached", "--others", "--exclude-standard"))
        )

    def files_not_ignored(self, folder: Path) -> list[str]:
        """By the folder's own `.gitignore` files, whatever repository it is or lies in."""
        listing = ("ls-files", "-z", "--others", "--exclude-standard")
        return self._expanded(folder, _names(_run(folder, f"--git-dir={self._blank}", "--work-tree=.", *listing)))

    def ignored_by_user(self, folder: Path, names: Iterable[str]) -> set[str]:
        """Of files that are not there yet."""
        given = b"".join(os.fsencode(name) + b"\0" for name in names)
        if not given or not _is_versioned(folder):
            return set()
        return set(_names(_run(folder, "check-ignore", "-z", "--stdin", given=given, must_work=False)))

    def copy_history(self, folder: Path, copy: Path) -> None:
        """Makes the copy a repository of its own, with the same commits and no remote, if the folder is one.

        The objects stay in the store, so that further copies cost nothing for them.
        """
        if not (folder / ".git").exists() or not _is_versioned(folder):
            return
        own = copy / ".git"
        _run(self._store, "clone", "--quiet", "--bare", "--no-hardlinks", "--template=", "--origin=origin", folder, own)
        objects = (own / "objects").rename(self._store / "objects")
        (own / "objects/info").mkdir(parents=True)
        (own / "objects/info/alternates").write_bytes(os.fsencode(objects) + b"\n")
        _run(own, "config", "--file=config", "core.bare", "false")
        _run(copy, "remote", "remove", "origin")
        for setting in ("user.name", "user.email", "core.autocrlf"):
            if value := os.fsdecode(_run(folder, "config", setting, must_work=False)).strip():
                _run(copy, "config", setting, value)
        _run(copy, "read-tree", "HEAD", must_work=False)  # there may be no commit yet

    def _expanded(self, folder: Path, names: list[str]) -> list[str]:
        """Git lists a repository inside another as one name."""
        files = []
        for name in names:
            path = os.path.join(folder, name)
            if os.path.islink(path) or os.path.isfile(path):
                files.append(name)
            elif os.path.exists(os.path.join(path, ".git")):
                files += [f"{name.rstrip('/')}/{inner}" for inner in self.files_of_user(Path(path))]
        return files


def is_installed() -> bool:
    return shutil.which("git") is not None


def _is_versioned(folder: Path) -> bool:
    """A folder that the repository around it ignores counts as one of its own."""
    if _run(folder, "rev-parse", "--is-inside-work-tree", must_work=False).strip() != b"true":
        return False
    return (folder / ".git").exists() or not _run(folder, "check-ignore", ".", must_work=False)


def _names(listing: bytes) -> list[str]:
    return list(dict.fromkeys(os.fsdecode(name) for name in listing.split(b"\0") if name))


def _run(folder: Path, *arguments: str | Path, given: bytes = b"", must_work: bool = True) -> bytes:
    # Inside a hook, these would point every command at the user's repository.
    environment = {name: value for name, value in os.environ.items() if name not in _LOCATING}
    command = ["git", "-c", "core.fsmonitor=false", "--no-optional-locks", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, input=given, capture_output=True, env=environment, check=False)
    if done.returncode and must_work:
        raise OSError(f"git failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout
