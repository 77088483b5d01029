"""Copies a folder about as quickly as `cp` does. `shutil.copytree` asks the system several times as much."""

import os
import shutil
import stat
import sys

_READ_WHOLE = 2**20
_BINARY = getattr(os, "O_BINARY", 0)


def copy_folder(source: str, target: str) -> None:
    """Modes and times are kept. A link that leads into the folder leads into the copy. Raises OSError."""
    folders = [""]
    for folder in folders:
        os.mkdir(target + folder)
        with os.scandir(source + folder) as entries:
            for entry in entries:
                name = f"{folder}{os.sep}{entry.name}"
                if entry.is_symlink():
                    os.symlink(os.readlink(entry).replace(source, target), target + name)
                elif entry.is_dir():
                    folders.append(name)
                elif entry.is_file():
                    copy_file(entry.path, target + name)
                else:
                    raise OSError(f"{entry.name} is a pipe, a socket or a device")


def copy_file(source: str, target: str) -> None:
    reading = os.open(source, os.O_RDONLY | _BINARY)
    try:
        status = os.fstat(reading)
        if status.st_size > _READ_WHOLE or sys.platform == "win32":
            shutil.copy2(source, target)
            return
        content = os.read(reading, status.st_size)
    finally:
        os.close(reading)
    writing = os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        while content:
            content = content[os.write(writing, content) :]
        if sys.platform != "win32":
            os.fchmod(writing, stat.S_IMODE(status.st_mode))
        os.utime(writing, ns=(status.st_atime_ns, status.st_mtime_ns))
    finally:
        os.close(writing)
