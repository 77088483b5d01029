"""The threads that run users' code, apart from the event loop and from its default executor."""

import asyncio
import contextlib
import contextvars
import queue
import sysconfig
import threading
from collections.abc import Callable, Iterator
from typing import Any

MAX_BUSY_THREADS = 128


class Pool:
    """Its threads are daemons, so that a stop can abandon one that will not end."""

    def __init__(self) -> None:
        # Many libraries ask sysconfig for something, and its first use fails if two threads make it at once.
        sysconfig.get_config_vars()
        self._work: queue.SimpleQueue[tuple[Callable[[], Any], asyncio.Future[Any]] | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._threads = 0
        self._unfinished = 0
        self._waiting = 0

    async def run(self, function: Callable[[], Any]) -> tuple[Any, BaseException | None]:
        """The function's value or its exception, which is not raised: a SystemExit would end the event loop."""
        done: asyncio.Future[tuple[Any, BaseException | None]] = asyncio.get_running_loop().create_future()
        context = contextvars.copy_context()
        with self._lock:
            self._unfinished += 1
            self._grow()
        self._work.put((lambda: context.run(function), done))
        return await done

    @contextlib.contextmanager
    def waiting(self) -> Iterator[None]:
        """A thread that waits for the event loop does not count as busy, or nested calls would deadlock."""
        with self._lock:
            self._waiting += 1
            self._grow()
        try:
            yield
        finally:
            with self._lock:
                self._waiting -= 1

    def close(self) -> None:
        for _ in range(self._threads):
            self._work.put(None)

    def _grow(self) -> None:
        if self._threads < min(self._unfinished, MAX_BUSY_THREADS + self._waiting):
            threading.Thread(target=self._serve, name="ppdl-code", daemon=True).start()
            self._threads += 1

    def _serve(self) -> None:
        while item := self._work.get():
            function, done = item
            try:
                outcome: tuple[Any, BaseException | None] = (None if done.cancelled() else function(), None)
            except BaseException as error:
                outcome = (None, error)
            with self._lock:
                self._unfinished -= 1
            with contextlib.suppress(RuntimeError):  # the loop has closed
                done.get_loop().call_soon_threadsafe(_deliver, done, outcome)


def _deliver(done: asyncio.Future[Any], outcome: Any) -> None:
    if not done.done():
        done.set_result(outcome)
