"""Reads the state of a file, and keeps the contents of changed files on disk, so that none is held in memory."""

import hashlib
import os
import stat
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from ppdl.basics.proposals import FileState

LINK_MODE = stat.S_IFLNK | 0o777
_CHUNK_BYTES = 2**18


def mode_at(path: Path | str) -> int | None:
    """The type and permissions of a file or a link. None for anything else, or nothing. Raises OSError."""
    try:
        mode = os.lstat(path).st_mode
    except (FileNotFoundError, NotADirectoryError):
        return None
    if stat.S_ISLNK(mode):
        return LINK_MODE  # systems differ in a link's permissions, which mean nothing
    if stat.S_ISREG(mode):
        return mode
    return None


def state_at(path: Path | str) -> FileState | None:
    """None where there is no file or link. Raises OSError."""
    mode = mode_at(path)
    if mode is None:
        return None
    return FileState(digest_of(chunks_of(path)), mode)


def chunks_of(path: Path | str) -> Iterator[bytes]:
    """A file's content in pieces, or where a link leads. Raises OSError."""
    if os.path.islink(path):
        yield os.fsencode(os.readlink(path))
        return
    with open(path, "rb", buffering=0) as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def digest_of(chunks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()


class ContentStore:
    """A folder of ours, with each content in a file that is named by its digest. Any thread may use it."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self._folder = folder

    def add(self, chunks: Iterable[bytes]) -> str:
        """Keeps a content, and gives its digest. Raises OSError."""
        digest = hashlib.sha256()
        descriptor, draft = tempfile.mkstemp(dir=self._folder)
        with open(descriptor, "wb") as file:
            for chunk in chunks:
                digest.update(chunk)
                file.write(chunk)
        os.replace(draft, self.path_of(digest.hexdigest()))
        return digest.hexdigest()

    def path_of(self, digest: str) -> Path:
        return self._folder / digest
