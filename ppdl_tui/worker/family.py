"""Ends a worker with everything that it started. psutil is imported late: the first frame does not need it."""

import contextlib
import os
import signal
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psutil import Process


def descendants(pid: int) -> list["Process"]:
    import psutil

    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def end_all(processes: Iterable["Process"]) -> None:
    """psutil makes sure that an id has not passed to another process."""
    import psutil

    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def end_descendants(pid: int) -> None:
    """Commands run in sessions of their own, so a signal to the worker's group would miss them."""
    end_all(descendants(pid))


def end_group(leader: int) -> None:
    """The group also holds processes whose parent has already gone."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
