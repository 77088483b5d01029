"""Ends a worker with everything that it started. psutil is imported late: the first frame does not need it."""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psutil import Process

_DYING_SECONDS = 1.0


def descendants(pid: int) -> list["Process"]:
    import psutil

    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def end_all(processes: Sequence["Process"]) -> None:
    """Returns once they are dead, which a signal alone does not ensure. psutil checks that an id is still theirs."""
    import psutil

    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + _DYING_SECONDS
    for process in processes:
        with contextlib.suppress(psutil.Error):
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.002)


def end_descendants(pid: int) -> None:
    """Commands run in sessions of their own, so a signal to the worker's group would miss them."""
    end_all(descendants(pid))


def end_group(leader: int) -> None:
    """The group also holds processes whose parent has already gone."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
