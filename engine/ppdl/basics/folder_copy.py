"""Copies a folder about as quickly as `cp` does. `shutil.copytree` asks the system several times as much."""

import contextlib
import os
import re
import shutil
import stat
import sys

from ppdl.basics.cloning import clone_file

LARGEST_READ_WHOLE = 2**20
_BINARY = getattr(os, "O_BINARY", 0)
# Python trusts its cached bytecode while the source's size and time, in whole seconds, stay the same.
_OLDER_BY_NANOSECONDS = 2 * 10**9


class PathMove:
    """Replaces the path of one folder with that of another, wherever a text names it."""

    def __init__(self, old: str | os.PathLike[str], new: str | os.PathLike[str]) -> None:
        self._old = os.fsencode(old)
        self._new = os.fsencode(new)
        self._whole_path = re.compile(rb"(?<![\w.~-])" + re.escape(self._old) + rb"(?![\w-]|\.\w)")

    def made_in(self, content: bytes) -> bytes:
        """Binary content stays as it is, since a path of another length would break it."""
        if self._old not in content or b"\0" in content:
            return content
        return self._whole_path.sub(lambda _: self._new, content)


def copy_folder(source: str, target: str, moves_paths: bool = False) -> None:
    """Copies a folder with the modes and times of its files. Raises OSError.

    A link that leads into the folder leads into the copy. With `moves_paths`, so do the paths in text files.
    """
    move = PathMove(source, target) if moves_paths else None
    folders = [("", 0o777)]
    for folder, mode in folders:
        os.mkdir(target + folder, mode)
        with os.scandir(source + folder) as entries:
            for entry in entries:
                name = f"{folder}{os.sep}{entry.name}"
                if entry.is_symlink():
                    os.symlink(os.readlink(entry).replace(source, target), target + name)
                elif entry.is_dir():
                    folders.append((name, stat.S_IMODE(entry.stat().st_mode) | stat.S_IRWXU))
                elif entry.is_file():
                    copy_file(entry.path, target + name, move)
                else:
                    raise OSError(f"{entry.name} is a pipe, a socket or a device")


def copy_file(source: str, target: str, move: PathMove | None = None) -> bool:
    """Copies a file with its mode and times, and tells whether `move` changed a path in it. Raises OSError."""
    reading = os.open(source, os.O_RDONLY | _BINARY)
    try:
        status = os.fstat(reading)
        if status.st_size > LARGEST_READ_WHOLE:
            _copy_large_file(source, target)
            return False
        content = os.read(reading, status.st_size)
    finally:
        os.close(reading)
    moved = move.made_in(content) if move else content
    has_moved = moved != content
    modified = status.st_mtime_ns
    if has_moved:
        modified = max(modified - _OLDER_BY_NANOSECONDS, 0)
    _write_new_file(target, moved, stat.S_IMODE(status.st_mode), (status.st_atime_ns, modified))
    return has_moved


def _copy_large_file(source: str, target: str) -> None:
    try:
        clone_file(source, target)
    except OSError:
        shutil.copy2(source, target)


def _write_new_file(path: str, content: bytes, mode: int, times: tuple[int, int]) -> None:
    writing = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | _BINARY, 0o600)
    try:
        while content:
            content = content[os.write(writing, content) :]
        if sys.platform != "win32":
            os.fchmod(writing, mode)
            os.utime(writing, ns=times)
    finally:
        os.close(writing)
    if sys.platform == "win32":
        os.utime(path, ns=times)
        os.chmod(path, mode)


def remove_folder(folder: str | os.PathLike[str]) -> None:
    """Removes as much of a folder as it can, also the read-only folders that some package managers make."""
    shutil.rmtree(folder, ignore_errors=True)
    if not os.path.isdir(folder) or os.path.islink(folder):
        return
    for parent, names, _ in os.walk(folder):
        for path in (os.path.join(parent, name) for name in names):
            if not os.path.islink(path):
                with contextlib.suppress(OSError):
                    os.chmod(path, stat.S_IRWXU)
    shutil.rmtree(folder, ignore_errors=True)
