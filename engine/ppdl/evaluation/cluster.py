"""Runs trials on Dask's workers. Grading and the results stay here."""

import contextlib
import logging
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

from ppdl.errors import PdlError, Problem, needs_extra
from ppdl.evaluation import remote
from ppdl.evaluation.bundle import Bundle
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.trial import Trial
from ppdl.events.log import LogWriter
from ppdl.processes import CORES

_THREADS_PER_LOCAL_WORKER = 8
_CONNECT_SECONDS = 10


@contextlib.asynccontextmanager
async def on_cluster(
    address: str, bundle: Bundle, calls: int, most_rows: int
) -> AsyncIterator[tuple[Callable[[Trial, list[LogWriter]], Awaitable[list[Cell]]], int]]:
    """Gives what runs a trial, and how many may run at once. They share the calls in flight evenly."""
    async with _client(address) as client:
        job, open_logs = f"ppdl-{secrets.token_hex(8)}", dict[str, LogWriter]()
        threads = sum((await client.nthreads()).values())
        at_once = max(min(threads or most_rows, most_rows, calls), 1)
        files = client.submit(remote.same, bundle, key=f"{job}-files")

        def keep(message: tuple[float, Any]) -> None:
            """Each reply is sent here as it comes, so that neither end's death loses it."""
            name, line = message[1]
            if name in open_logs:
                open_logs[name].write(line.encode())

        async def run_remotely(trial: Trial, logs: list[LogWriter]) -> list[Cell]:
            name = f"{job}-{trial.run}-{trial.row}"
            open_logs[name] = logs[0]
            future = client.submit(remote.work, trial, files, job, name, max(calls // at_once, 1), key=name)
            try:
                outcome, texts = await future
            except Exception as error:
                return _lost(trial, error)
            finally:
                del open_logs[name]
                future.release()
            await remote.begun(name, client).clear()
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
