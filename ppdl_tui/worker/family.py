"""Ends a worker with everything that it started."""

import contextlib
import os
import signal

import psutil


def end_descendants(pid: int) -> None:
    """Commands run in sessions of their own, so a signal to the worker's group would miss them."""
    with contextlib.suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                descendant.kill()


def end_group(leader: int) -> None:
    """The group also holds processes whose parent has already gone."""
    with contextlib.suppress(OSError):
        os.killpg(leader, signal.SIGKILL)
