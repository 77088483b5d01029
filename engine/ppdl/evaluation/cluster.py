"""Runs trials on Dask's workers. Grading and the results stay here."""

import asyncio
import atexit
import contextlib
import functools
import logging
import secrets
import shutil
import sys
import tempfile
import threading
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppdl.errors import PdlError, Problem, needs_extra
from ppdl.evaluation.bundle import Bundle
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.trial import Trial, run_trial
from ppdl.events.log import EVENTS, LogWriter
from ppdl.events.types import CallFinished, Event, ReplyKept
from ppdl.models.services import connections_kept
from ppdl.models.throttle import Capacity
from ppdl.scorers.turns import CORES
from ppdl.secrets import MASK

_THREADS_PER_LOCAL_WORKER = 8
_CONNECT_SECONDS = 10
_unpacking = threading.Lock()


@contextlib.asynccontextmanager
async def on_cluster(
    address: str, bundle: Bundle, calls: int, most_rows: int
) -> AsyncIterator[tuple[Callable[[Trial, list[LogWriter]], Awaitable[list[Cell]]], int]]:
    """Gives what runs a trial, and how many may run at once. They share the calls in flight evenly."""
    async with _client(address) as client:
        job, open_logs = f"ppdl-{secrets.token_hex(8)}", dict[str, LogWriter]()
        threads = sum((await client.nthreads()).values())
        at_once = max(min(threads or most_rows, most_rows, calls), 1)
        files = client.submit(_same, bundle, key=f"{job}-files")

        def keep(message: tuple[float, Any]) -> None:
            """Each reply is sent here as it comes, so that neither end's death loses it."""
            name, line = message[1]
            if name in open_logs:
                open_logs[name].write(line.encode())

        async def run_remotely(trial: Trial, logs: list[LogWriter]) -> list[Cell]:
            name = f"{job}-{trial.run}-{trial.row}"
            open_logs[name] = logs[0]
            future = client.submit(_work, trial, files, job, name, max(calls // at_once, 1), key=name)
            try:
                outcome, texts = await future
            except Exception as error:
                return _lost(trial, error)
            finally:
                del open_logs[name]
                future.release()
            await _begun(name, client).clear()
            for log, text in zip(logs, texts, strict=True):
                log.write(text.encode())
            if isinstance(outcome, Problem):
                raise PdlError(outcome)
            return list(outcome)

        client.subscribe_topic(job, keep)
        yield run_remotely, at_once


@contextlib.asynccontextmanager
async def _client(address: str) -> AsyncIterator[Any]:
    try:
        import distributed
    except ImportError:
        raise needs_extra("--cluster", "cluster") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    async with contextlib.AsyncExitStack() as stack:
        target: Any = address
        if address == "local":
            # Even with no dashboard it serves HTTP, by default on every interface.
            options = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
            }
            sizes = {"n_workers": max(CORES, 2), "threads_per_worker": _THREADS_PER_LOCAL_WORKER}
            local = distributed.LocalCluster(asynchronous=True, silence_logs=logging.CRITICAL, **options, **sizes)
            target = await stack.enter_async_context(local)
        try:
            connecting = distributed.Client(target, asynchronous=True, timeout=_CONNECT_SECONDS, set_as_default=False)
            client = await stack.enter_async_context(connecting)
        except (OSError, ValueError) as error:
            hint = 'give a scheduler\'s address, such as tcp://host:8786, or "local"'
            raise PdlError(Problem(f"cannot reach the cluster at {address}: {error}", hint=hint)) from None
        yield client


def _lost(trial: Trial, error: Exception) -> list[Cell]:
    """A row that kills one worker after another has failed. Anything else is the cluster's fault, not the row's."""
    if type(error).__name__ != "KilledWorker":
        hint = "the workers need the same version of ppdl-tui; the same command carries on"
        raise PdlError(Problem(f"the cluster failed: {type(error).__name__}: {error}", hint=hint))
    return [
        Cell(trial.run, trial.row, s, "failed", error="every worker that ran this row died") for s in trial.settings
    ]


def _same(bundle: Bundle) -> Bundle:
    return bundle


def _begun(name: str, client: Any = None) -> Any:
    import distributed

    return distributed.Event(f"{name}-begun", client)


def _work(trial: Trial, bundle: Bundle, job: str, name: str, calls: int) -> tuple[list[Cell] | Problem, list[str]]:
    """On a worker. Gives the cells, and the lines of each one's log."""
    import distributed

    worker, client = distributed.get_worker(), distributed.get_client()
    if _begun(name, client).is_set():  # by a worker that has died
        sent = (EVENTS.decode(line) for _, (owner, line) in client.get_events(job) if owner == name)
        found = {e.key: e.reply for e in sent if isinstance(e, ReplyKept) and MASK not in repr(e.reply)}
        trial = replace(trial, replies={**trial.replies, **found})
    _begun(name, client).set()
    logs: list[list[str]] = [[] for _ in trial.settings]

    def note(lines: list[str], event: Event) -> None:
        lines.append(f"{EVENTS.encode(event)}\n")
        if isinstance(event, CallFinished) and not event.reused:
            kept = f"{EVENTS.encode(ReplyKept(key=event.key, reply=event.reply))}\n"
            worker.log_event(job, (name, kept))

    with _unpacking:
        program, loop = _unpacked(job, bundle), _loop()
    work = run_trial(trial, program, Capacity(calls), [functools.partial(note, lines) for lines in logs])
    try:
        outcome: list[Cell] | Problem = asyncio.run_coroutine_threadsafe(work, loop).result()
    except PdlError as error:
        outcome = error.problem
    return outcome, ["".join(lines) for lines in logs]


_programs: dict[str, Path] = {}


def _unpacked(job: str, bundle: Bundle) -> Path:
    if job not in _programs:
        # A long-lived worker must not take an earlier job's modules for this one's.
        for name, module in list(sys.modules.items()):
            if "ppdl-job-" in (getattr(module, "__file__", None) or ""):
                del sys.modules[name]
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


_KEPT = connections_kept()
