"""Ends a worker with everything that it started."""

import contextlib
import os
import signal
from collections.abc import Iterable

import psutil


def descendants(pid: int) -> list[psutil.Process]:
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def end_all(processes: Iterable[psutil.Process]) -> None:
    """psutil makes sure that an id has not passed to another process."""
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def end_descendants(pid: int) -> None:
    """Commands run in sessions of their own, so a signal to the worker's group would miss them."""
    end_all(descendants(pid))


def end_group(leader: int) -> None:
    """The group also holds processes whose parent has already gone."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
