"""Locks on files, such as that on a log, by which a reader tells a live run from a killed one.

Not filelock's, which has no shared mode for the readers, and on Windows would keep them from the log's first byte.
"""

import sys
import tempfile
from typing import IO, Any


def try_lock(file: IO[Any] | int, shared: bool = False) -> bool | None:
    """It lasts until the file is closed. False if another holds it, and None where there are no locks."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


_machine_folder: str | None = None


def machine_folder() -> str:
    """Where the locks are kept that all of a user's processes share."""
    return _machine_folder or tempfile.gettempdir()


def remember_machine_folder() -> None:
    """For a process that is about to take a temporary folder of its own."""
    global _machine_folder
    _machine_folder = machine_folder()
