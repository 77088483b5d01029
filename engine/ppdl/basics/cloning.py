"""Clones files where the file system can: a clone shares its data with the source until either is written to.

APFS, Btrfs and XFS can, among others. ext4 and NTFS cannot.
"""

import errno
import os
import shutil
import sys
import tempfile

_FICLONE = 0x40049409
_CLONE_NOFOLLOW = 1


def can_clone_in(folder: str | os.PathLike[str]) -> bool:
    """Tries it with a file of its own."""
    with tempfile.TemporaryDirectory(dir=folder) as trial:
        source = os.path.join(trial, "source")
        with open(source, "wb") as file:
            file.write(b"trial")
        try:
            clone_file(source, os.path.join(trial, "clone"))
        except OSError:
            return False
    return True


def clone_file(source: str, target: str) -> None:
    """Makes a clone with the same mode and times. Raises OSError where that cannot be done, and leaves no file."""
    if sys.platform == "darwin":
        _clonefile(source, target)
    elif sys.platform == "linux":
        _reflink(source, target)
    else:
        raise OSError(errno.ENOTSUP, "files cannot be cloned on this system")


def clone_tree(source: str, target: str) -> None:
    """Clones a file, or a folder with all that is in it. Raises OSError."""
    if sys.platform == "darwin" or not os.path.isdir(source):  # macOS clones a whole folder in one call
        clone_file(source, target)
    else:
        shutil.copytree(source, target, symlinks=True, copy_function=clone_file)


def _clonefile(source: str, target: str) -> None:
    import ctypes

    libc = ctypes.CDLL(None, use_errno=True)
    if libc.clonefile(os.fsencode(source), os.fsencode(target), _CLONE_NOFOLLOW):
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number), source)


def _reflink(source: str, target: str) -> None:
    if sys.platform != "linux":
        raise NotImplementedError
    import fcntl

    with open(source, "rb", buffering=0) as reading, open(target, "xb", buffering=0) as writing:
        try:
            fcntl.ioctl(writing, _FICLONE, reading.fileno())
        except OSError:
            os.unlink(target)
            raise
        status = os.fstat(reading.fileno())
        os.fchmod(writing.fileno(), status.st_mode & 0o7777)
        os.utime(writing.fileno(), ns=(status.st_atime_ns, status.st_mtime_ns))
