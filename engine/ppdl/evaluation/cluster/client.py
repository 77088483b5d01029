"""Runs trials on Dask's workers. Grading and the results stay here."""

import asyncio
import contextlib
import dataclasses
import logging
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

from ppdl.basics.processes import CORES
from ppdl.errors import PdlError, Problem, needs_extra
from ppdl.evaluation.bundle import Bundle
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.cluster import remote
from ppdl.evaluation.trial import Trial
from ppdl.events.log import EVENTS, LogWriter
from ppdl.events.types import ReplyKept

_THREADS_PER_LOCAL_WORKER = 8
_CONNECT_SECONDS = 10
_TRIES = 3
_KILLER = "every worker that ran this row died"


@contextlib.asynccontextmanager
async def on_cluster(
    address: str, bundle: Bundle, calls: int, most_rows: int
) -> AsyncIterator[tuple[Callable[[Trial, list[LogWriter]], Awaitable[list[Cell]]], int]]:
    """Gives what runs a trial, and how many may run at once. They share the calls in flight evenly."""
    async with _client(address) as client:
        job = f"ppdl-{secrets.token_hex(8)}"
        listeners: dict[str, Callable[[str], None]] = {}
        threads = sum((await client.nthreads()).values())
        at_once = max(min(threads or most_rows, most_rows, calls), 1)
        files = client.submit(remote.same, bundle, key=f"{job}-files")
        door = asyncio.Lock()
        places = asyncio.Semaphore(at_once)

        @contextlib.asynccontextmanager
        async def turn(alone: bool) -> AsyncIterator[None]:
            """Rows run together, but one that must be alone takes every place."""
            async with contextlib.AsyncExitStack() as held:
                async with door:
                    for _ in range(at_once if alone else 1):
                        await held.enter_async_context(places)
                yield

        def keep(message: tuple[float, Any]) -> None:
            """Each reply is sent here as it comes, so that neither end's death loses it."""
            name, line = message[1]
            if name in listeners:
                listeners[name](line)

        async def attempt(trial: Trial, name: str) -> Any:
            """None if its worker died."""
            future = client.submit(remote.work, trial, files, job, name, max(calls // at_once, 1), key=name)
            try:
                done = await future
            except Exception as error:
                if type(error).__name__ == "KilledWorker":
                    return None
                hint = "the workers need the same version of ppdl-tui; the same command carries on"
                raise PdlError(Problem(f"the cluster failed: {type(error).__name__}: {error}", hint=hint)) from None
            finally:
                future.release()
            await remote.begun(name, client).clear()
            return done

        async def run_remotely(trial: Trial, logs: list[LogWriter]) -> list[Cell]:
            """A worker's death makes suspects of all its rows. Only one that kills it again, alone, is to blame."""
            names, replies = [f"{job}-{trial.run}-{trial.row}-{n}" for n in range(_TRIES)], dict(trial.replies)

            def note(line: str) -> None:
                logs[0].write(line.encode())
                if isinstance(kept := EVENTS.decode(line), ReplyKept):
                    replies[kept.key] = kept.reply

            listeners.update(dict.fromkeys(names, note))
            try:
                for name in names:
                    async with turn(alone=name != names[0]):
                        if done := await attempt(dataclasses.replace(trial, replies=dict(replies)), name):
                            break
                else:
                    return [Cell(trial.run, trial.row, s, "failed", error=_KILLER) for s in trial.settings]
            finally:
                for name in names:
                    del listeners[name]
            outcome, texts = done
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
        import dask.config
        import distributed
    except ImportError:
        raise needs_extra("--cluster", "cluster") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    async with contextlib.AsyncExitStack() as stack:
        target: Any = address
        if address == "local":
            # Dask would give up for good a worker that is restarting when this time has passed since an earlier death.
            stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "1000h"}))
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
