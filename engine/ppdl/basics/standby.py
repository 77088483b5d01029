"""Keeps helper processes that are slow to start: Python's fork servers, provers, and the servers of local models."""

import atexit
import os
import threading
from collections.abc import Callable, Hashable
from typing import Protocol, TypeVar, cast

from ppdl.basics.processes import CORES

_IDLE_SECONDS = 60
_MOST_IDLE = CORES + 1
"""Of each class."""


class Helper(Protocol):
    @property
    def is_alive(self) -> bool: ...

    def close(self) -> None: ...


H = TypeVar("H", bound=Helper)


class Standby:
    """Safe to use from any thread. Helpers with equal keys can stand in for each other."""

    def __init__(self) -> None:
        self._idle: dict[Helper, tuple[Hashable, threading.Timer]] = {}
        self._shared: dict[Hashable, Helper] = {}
        self._lock = threading.Lock()
        self._pid = os.getpid()

    def take(self, key: Hashable) -> Helper | None:
        """An idle one, which is the caller's alone until it is given back or closed."""
        with self._lock:
            self._forget_inherited()
            for helper, (own_key, timer) in reversed(self._idle.items()):
                if own_key == key and helper.is_alive:
                    timer.cancel()
                    del self._idle[helper]
                    return helper
        return None

    def give_back(self, key: Hashable, helper: Helper) -> None:
        timer = threading.Timer(_IDLE_SECONDS, self._dismiss, [helper])
        timer.daemon = True
        with self._lock:
            self._idle[helper] = key, timer
            alike = [each for each in self._idle if type(each) is type(helper)]
            timer.start()
        for surplus in alike[:-_MOST_IDLE]:
            self._dismiss(surplus)

    def shared(self, key: Hashable, start: Callable[[], H]) -> H:
        """One that serves all callers at once, and stays until the end. If it has died, another is started."""
        with self._lock:
            self._forget_inherited()
            if key in self._shared and not self._shared[key].is_alive:
                self._shared.pop(key).close()
            if key not in self._shared:
                self._shared[key] = start()
            return cast(H, self._shared[key])

    def close(self) -> None:
        self._forget_inherited()
        for helper in list(self._idle):
            self._dismiss(helper)
        while self._shared:
            self._shared.popitem()[1].close()

    def _dismiss(self, helper: Helper) -> None:
        with self._lock:
            kept = self._idle.pop(helper, None)
        if kept:
            kept[1].cancel()
            helper.close()

    def _forget_inherited(self) -> None:
        """In a fork, they are the parent's."""
        if self._pid != os.getpid():
            self._pid, self._idle, self._shared = os.getpid(), {}, {}


OF_THE_PROCESS = Standby()
"""For callers that bring none of their own, so that a model loads once however many runs use it."""
atexit.register(OF_THE_PROCESS.close)
