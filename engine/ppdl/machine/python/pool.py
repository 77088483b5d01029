"""The threads that run users' code, apart from the event loop and from its default executor."""

import asyncio
import contextlib
import contextvars
import sysconfig
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

MAX_BUSY_THREADS = 128
THREAD_NAME = "ppdl-code"
_MOMENT_SECONDS = 0.1

_Outcome = tuple[Any, BaseException | None]


class Pool:
    """Its threads are daemons, so that a stop can abandon one that will not end.

    A thread takes one piece of work after another, and another is woken only while work is waiting.
    """

    def __init__(self) -> None:
        # Many libraries ask sysconfig for something, and its first use fails if two threads make it at once.
        sysconfig.get_config_vars()
        self._work: deque[tuple[contextvars.Context, Callable[[], Any], asyncio.Future[_Outcome]]] = deque()
        self._threads: list[threading.Thread] = []
        self._at_work: set[threading.Thread] = set()
        self._waiting = 0
        self._is_closed = False
        self._changed = threading.Condition()

    def run(self, function: Callable[[], Any]) -> asyncio.Future[_Outcome]:
        """The function's value or its exception, which is not raised: a SystemExit would end the event loop."""
        done: asyncio.Future[_Outcome] = asyncio.get_running_loop().create_future()
        with self._changed:
            self._work.append((contextvars.copy_context(), function, done))
            if len(self._work) == 1:
                self._call_one()
        return done

    @contextlib.contextmanager
    def waiting(self) -> Iterator[None]:
        """A thread that waits for the event loop does not count as busy, or nested calls would deadlock."""
        with self._changed:
            self._waiting += 1
            self._call_one()
        try:
            yield
        finally:
            with self._changed:
                self._waiting -= 1

    def close(self) -> None:
        """Waits for the idle threads, so that none still holds a block's variables when the process ends.

        Those at work get a moment to end, since their files are flushed next, and that must not cross a write.
        """
        with self._changed:
            self._is_closed = True
            self._work.clear()
            self._changed.notify_all()
            idle = [thread for thread in self._threads if thread not in self._at_work]
        for thread in idle:
            thread.join()
        until = time.monotonic() + _MOMENT_SECONDS
        for thread in self._threads:
            thread.join(max(until - time.monotonic(), 0))

    def _call_one(self) -> None:
        if self._work and len(self._at_work) == len(self._threads) < MAX_BUSY_THREADS + self._waiting:
            self._threads.append(threading.Thread(target=self._serve, name=THREAD_NAME, daemon=True))
            self._threads[-1].start()
        self._changed.notify()

    def _serve(self) -> None:
        while self._do_next():
            pass

    def _do_next(self) -> bool:
        """False once the pool is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._work or self._is_closed)
            if self._is_closed:
                return False
            context, function, done = self._work.popleft()
            self._at_work.add(threading.current_thread())
            self._call_one()
        try:
            outcome: _Outcome = (None if done.cancelled() else context.run(function), None)
        except BaseException as error:
            outcome = (None, error)
        with self._changed:
            self._at_work.remove(threading.current_thread())
        with contextlib.suppress(RuntimeError):  # the loop has closed
            done.get_loop().call_soon_threadsafe(_deliver, done, outcome)
        return True


def _deliver(done: asyncio.Future[_Outcome], outcome: _Outcome) -> None:
    if not done.cancelled():
        done.set_result(outcome)
