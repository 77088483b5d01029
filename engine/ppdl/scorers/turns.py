"""Shares the machine among checks: one for each core, and identical ones once."""

import contextlib
import functools
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, ParamSpec, TypeVar, cast

from ppdl.basics.checking import CHECKING, that_apply
from ppdl.basics.locks import machine_folder, try_lock
from ppdl.basics.processes import CORES, own_children

P = ParamSpec("P")
T = TypeVar("T")

_MOST_REMEMBERED = 2048
_own_turns = threading.Semaphore(CORES)
_under_way: set[Hashable] = set()
_line: deque[object] = deque()
_changed = threading.Condition()


def checks_under_way() -> bool:
    """Anywhere in this process."""
    return bool(_under_way)


class _TimedOut(Exception):
    """Carries a verdict past the cache, which keeps no exception."""


def in_turn(check: Callable[P, T], has_timed_out: Callable[[T], bool] = lambda verdict: False) -> Callable[P, T]:
    """Its arguments must be hashable. If the block that is checking is stopped, one that waits takes over.

    A time-out may be due to a busy machine, so only the run that met it remembers it.
    """

    @functools.lru_cache(_MOST_REMEMBERED)
    def remembered(*arguments: Any, **keywords: Any) -> T:
        with _core():
            verdict = check(*arguments, **keywords)
        if has_timed_out(verdict):
            raise _TimedOut(verdict)
        return verdict

    @functools.wraps(check)
    @_counted()
    def checked(*arguments: Any, **keywords: Any) -> T:
        key = (check, arguments, tuple(keywords.items()))
        with _changed:
            _changed.wait_for(lambda: key not in _under_way)
            _under_way.add(key)
        run = CHECKING.get()
        timed_out = run.timed_out if run else {}
        try:
            return timed_out[key] if key in timed_out else remembered(*arguments, **keywords)
        except _TimedOut as late:
            return cast(T, timed_out.setdefault(key, late.args[0]))
        finally:
            with _changed:
                _under_way.remove(key)
                _changed.notify_all()

    return checked


def timed_in_turn(has_timed_out: Callable[[T], bool]) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """`in_turn` as a decorator, for a check that can run out of time."""
    return lambda check: in_turn(check, has_timed_out)


@contextlib.contextmanager
def _counted() -> Iterator[None]:
    """A run whose budget is spent waits for its own checks."""
    ticket, runs = object(), that_apply()
    for run in runs:
        run.under_way.add(ticket)
    try:
        yield
    finally:
        for run in runs:
            run.under_way.remove(ticket)


@contextlib.contextmanager
def _core() -> Iterator[None]:
    """First come, first served: under a budget, attempts that overtook another would spend its tokens."""
    with contextlib.ExitStack() as held:
        with _first_in_line():
            held.enter_context(_own_turns)
            # Held while waiting, so that a process that frees a core cannot take it straight back.
            with _one_of(["next"]):
                held.enter_context(_one_of(range(CORES)))
        yield


@contextlib.contextmanager
def _first_in_line() -> Iterator[None]:
    ticket = object()
    try:
        with _changed:
            _line.append(ticket)
            _changed.wait_for(lambda: _line[0] is ticket)
        yield
    finally:
        with _changed:
            _line.remove(ticket)
            _changed.notify_all()


@contextlib.contextmanager
def _one_of(names: Sequence[object]) -> Iterator[None]:
    """Compared panes and a cluster's workers are separate processes, so a place is held by locking a file."""
    if sys.platform == "win32":
        yield
        return
    while True:
        own_children().refuse_if_ended()
        for name in names:
            path = os.path.join(machine_folder(), f".ppdl-core-{os.getuid()}-{name}")
            with os.fdopen(os.open(path, os.O_CREAT | os.O_RDONLY | os.O_NOFOLLOW, 0o600)) as lock:
                if try_lock(lock) is not False:
                    yield
                    return
        time.sleep(0.01)
