"""Shares the machine among checks: one for each core, and identical ones once."""

import contextlib
import functools
import os
import sys
import tempfile
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from typing import ParamSpec, TypeVar, cast

from ppdl.locks import try_lock
from ppdl.processes import CORES, own_children

P = ParamSpec("P")
T = TypeVar("T")

_MOST_REMEMBERED = 2048
_own_turns = threading.Semaphore(CORES)
_under_way: set[Hashable] = set()
_changed = threading.Condition()


def checks_under_way() -> bool:
    return bool(_under_way)


def in_turn(check: Callable[P, T]) -> Callable[P, T]:
    """Its arguments must be hashable. If the block that is checking is stopped, one that waits takes over."""
    known: OrderedDict[Hashable, T] = OrderedDict()

    @functools.wraps(check)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        key = cast(Hashable, (check, arguments, tuple(keywords.items())))
        with _changed:
            _changed.wait_for(lambda: key not in _under_way)
            if key in known:
                return known[key]
            _under_way.add(key)
        try:
            with _own_turns, _core():
                result = check(*arguments, **keywords)
            with _changed:
                known[key] = result
                if len(known) > _MOST_REMEMBERED:
                    known.popitem(last=False)
            return result
        finally:
            with _changed:
                _under_way.remove(key)
                _changed.notify_all()

    return checked


@contextlib.contextmanager
def _core() -> Iterator[None]:
    """Compared panes and a cluster's workers are separate processes, so a core is held by locking a file."""
    if sys.platform == "win32":
        yield
        return
    while True:
        own_children().refuse_if_ended()
        for core in range(CORES):
            path = os.path.join(tempfile.gettempdir(), f".ppdl-core-{os.getuid()}-{core}")
            with os.fdopen(os.open(path, os.O_CREAT | os.O_RDONLY | os.O_NOFOLLOW, 0o600)) as lock:
                if try_lock(lock) is not False:
                    yield
                    return
        time.sleep(0.01)
