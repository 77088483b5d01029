"""Lets `multiprocessing` work under Landlock. It imports nothing of ours.

Its locks are files in /dev/shm, and to open that folder would let a check read and change other programs' memory. A
semaphore in memory that forks inherit does the same work.
"""

import _multiprocessing
import ctypes
import mmap
from typing import Any

_BYTES = 64
_kept: list[object] = []
"""Freeing a lock would close its semaphore as if it had a name."""


def use_unnamed_semaphores() -> None:
    named: Any = _multiprocessing.SemLock

    def unnamed(kind: int, value: int, most: int, name: str, unlink: bool) -> Any:
        memory = mmap.mmap(-1, _BYTES)
        address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
        if ctypes.CDLL(None).sem_init(ctypes.c_void_p(address), 1, value):
            raise OSError("cannot make a semaphore")
        _kept.extend([memory, lock := named._rebuild(address, kind, most, None)])
        return lock

    vars(unnamed).update(SEM_VALUE_MAX=named.SEM_VALUE_MAX, _rebuild=named._rebuild)
    vars(_multiprocessing)["SemLock"] = unnamed
