"""The threads that run users' code, apart from the event loop and from its default executor."""

import asyncio
import contextlib
import contextvars
import queue
import sysconfig
import threading
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

MAX_BUSY_THREADS = 128
THREAD_NAME = "ppdl-code"

_Outcome = tuple[Any, BaseException | None]


class Pool:
    """Its threads are daemons, so that a stop can abandon one that will not end.

    Waking a thread costs more than a short snippet does. So while work waits, only one more thread is on its way:
    it gets its turn when the one at work blocks, and then calls the next. Results go back in batches, too.
    """

    def __init__(self) -> None:
        # Many libraries ask sysconfig for something, and its first use fails if two threads make it at once.
        sysconfig.get_config_vars()
        self._work: deque[tuple[contextvars.Context, Callable[[], Any], asyncio.Future[_Outcome]]] = deque()
        self._done: deque[tuple[asyncio.Future[_Outcome], _Outcome]] = deque()
        self._calls: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._threads: list[threading.Thread] = []
        self._at_work: set[int | None] = set()
        """The ids of the threads that are inside a function."""
        self._idle = self._waiting = 0
        self._is_one_coming = self._is_delivery_due = False

    def run(self, function: Callable[[], Any]) -> asyncio.Future[_Outcome]:
        """The function's value or its exception, which is not raised: a SystemExit would end the event loop."""
        done: asyncio.Future[_Outcome] = asyncio.get_running_loop().create_future()
        self._work.append((contextvars.copy_context(), function, done))
        self._call_one()
        return done

    @contextlib.contextmanager
    def waiting(self) -> Iterator[None]:
        """A thread that waits for the event loop does not count as busy, or nested calls would deadlock."""
        with self._lock:
            self._waiting += 1
        self._call_one()
        try:
            yield
        finally:
            with self._lock:
                self._waiting -= 1

    def close(self) -> None:
        """Waits for the idle threads, so that none still holds a block's variables when the process ends."""
        self._work.clear()
        threads = list(self._threads)
        for _ in range(len(threads) + 1):
            self._calls.put(False)
        for thread in threads:
            while thread.is_alive() and thread.ident not in self._at_work:
                thread.join(0.01)

    def _call_one(self) -> None:
        if self._is_one_coming or not self._work:
            return
        with self._lock:
            if self._is_one_coming or (not self._idle and len(self._threads) >= MAX_BUSY_THREADS + self._waiting):
                return
            self._is_one_coming, thread = True, None
            if self._idle:
                self._idle -= 1
            else:
                thread = threading.Thread(target=self._serve, name=THREAD_NAME, daemon=True)
                self._threads.append(thread)
        self._calls.put(True)
        if thread:
            thread.start()

    def _serve(self) -> None:
        while self._calls.get():
            self._is_one_coming = False
            with contextlib.suppress(IndexError):  # no work is left
                while True:
                    self._do(*self._work.popleft())
            with self._lock:
                self._idle += 1
            self._call_one()  # work may have come just now, when all seemed busy

    def _do(self, context: contextvars.Context, function: Callable[[], Any], done: asyncio.Future[_Outcome]) -> None:
        self._call_one()
        self._at_work.add(threading.get_ident())
        try:
            outcome: _Outcome = (None if done.cancelled() else context.run(function), None)
        except BaseException as error:
            outcome = (None, error)
        self._at_work.remove(threading.get_ident())
        self._done.append((done, outcome))
        if not self._is_delivery_due:
            self._is_delivery_due = True
            with contextlib.suppress(RuntimeError):  # the loop has closed
                done.get_loop().call_soon_threadsafe(self._deliver)

    def _deliver(self) -> None:
        self._is_delivery_due = False
        while self._done:
            done, outcome = self._done.popleft()
            if not done.done():
                done.set_result(outcome)
