"""The lock on a user's folder. One command may write there, or several may take a snapshot."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ppdl.basics.digests import digest
from ppdl.basics.locks import try_lock
from ppdl.basics.state_folder import writable_state_folder
from ppdl.errors import file_error

_LONGEST_WAIT_SECONDS = 60
_POLL_SECONDS = 0.02


@contextlib.contextmanager
def locked(folder: Path, shared: bool = False, is_stopped: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Waits for the lock and holds it. It goes with the process, however that ends. Raises PdlError and OSError."""
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while True:
        with contextlib.ExitStack() as stack:
            if _take(folder, shared, stack):
                yield
                return
        if is_stopped() or time.monotonic() > deadline:
            raise file_error(folder, "another command is working on this folder", "try again when that has ended")
        time.sleep(_POLL_SECONDS)


def _take(folder: Path, shared: bool, stack: contextlib.ExitStack) -> bool:
    """The folder itself is locked, which holds for all users and leaves no file behind."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        is_taken = try_lock(descriptor, shared)
        if is_taken is not None:
            return is_taken
    return _take_stand_in(folder, stack)


def _take_stand_in(folder: Path, stack: contextlib.ExitStack) -> bool:
    """For systems that cannot lock a folder. This keeps only the commands of one user apart."""
    import filelock

    lock = filelock.FileLock(writable_state_folder() / "locks" / digest(str(folder)))
    try:
        stack.enter_context(lock.acquire(blocking=False))
    except filelock.Timeout:
        return False
    return True
