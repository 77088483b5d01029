"""What runs on a cluster's workers."""

import asyncio
import atexit
import functools
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Any

from ppdl.errors import PdlError, Problem
from ppdl.evaluation.bundle import Bundle
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.trial import Trial, run_row
from ppdl.events.log import EVENTS
from ppdl.events.types import CallFinished, Event, ReplyKept
from ppdl.models.transport.connections import connections_kept
from ppdl.models.transport.throttle import Capacity
from ppdl.runs.resources import Resources

_KEPT = connections_kept()
_programs: dict[str, Path] = {}
_unpacking = threading.Lock()


def same(bundle: Bundle) -> Bundle:
    """As a task's result, the files are sent once, and sent again if the worker that holds them dies."""
    return bundle


def begun(name: str, client: Any = None) -> Any:
    import distributed

    return distributed.Event(f"{name}-begun", client)


def work(
    trial: Trial, bundle: Bundle, job: str, name: str, calls: int
) -> tuple[list[Cell] | Problem, list[str]] | None:
    """Gives the cells, and the lines of each one's log. None if it was begun by a worker that has died."""
    import distributed

    worker, client = distributed.get_worker(), distributed.get_client()
    if begun(name, client).is_set():
        return None
    begun(name, client).set()
    logs: list[list[str]] = [[] for _ in trial.settings]

    def note(lines: list[str], event: Event) -> None:
        lines.append(f"{EVENTS.encode(event)}\n")
        if isinstance(event, CallFinished) and not event.reused:
            kept = f"{EVENTS.encode(ReplyKept(key=event.key, reply=event.reply))}\n"
            worker.log_event(job, (name, kept))

    with _unpacking:
        program, loop = _unpacked(job, bundle), _loop()
    trying = run_row(trial, program, Resources(Capacity(calls)), [functools.partial(note, lines) for lines in logs])
    try:
        outcome: list[Cell] | Problem = asyncio.run_coroutine_threadsafe(trying, loop).result()
    except PdlError as error:
        outcome = error.problem
    return outcome, ["".join(lines) for lines in logs]


def _unpacked(job: str, bundle: Bundle) -> Path:
    if job not in _programs:
        folder = tempfile.mkdtemp(prefix="ppdl-job-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        _programs[job] = bundle.unpack(Path(folder))
    return _programs[job]


@functools.cache
def _loop() -> asyncio.AbstractEventLoop:
    """One for all trials in this process, as connections belong to a loop, and not the one that Dask lives on."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="ppdl-trials", daemon=True).start()
    asyncio.run_coroutine_threadsafe(_KEPT.__aenter__(), loop).result()
    return loop
