"""How a run has a model's code checked. Users' Python calls the checkers itself, so they find this in its context."""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ppdl.errors import PdlError

if TYPE_CHECKING:
    from ppdl.basics.standby import Standby

MODES = ("off", "auto", "on", "all")
"""Of the sandbox, from the most lenient to the strictest."""
_UNTRACED = (
    "A block started a thread, and a check ran in it. Such a check cannot be traced to its run, so it got the "
    "strictest sandbox of all runs in this process. Start the thread with contextvars.copy_context().run."
)


@dataclass(eq=False)
class Checking:
    """`warn` is called from the thread that checks."""

    mode: str | None
    warn: Callable[[str], object]
    standby: "Standby | None" = None
    rocq_project: str | None = None
    outer: "Checking | None" = None
    """That of the evaluation or the run which this one is part of."""
    holds_everywhere: bool = False
    under_way: set[object] = field(default_factory=set)
    timed_out: dict[Hashable, Any] = field(default_factory=dict)
    """The verdicts of its checks that ran out of time."""

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        token = CHECKING.set(self)
        _open.append(self)
        try:
            yield
        finally:
            _open.remove(self)
            CHECKING.reset(token)


CHECKING: ContextVar[Checking | None] = ContextVar("checking", default=None)
_open: list[Checking] = []


def in_force(mode: str | None, warn: Callable[[str], object]) -> contextlib.AbstractContextManager[None]:
    """Sets the least sandbox for every check in this process."""
    return Checking(mode, warn, holds_everywhere=True).opened()


def that_apply() -> list[Checking]:
    """The innermost first. A thread with no context could be any run's, so all apply to it."""
    found, checking = [], CHECKING.get()
    if checking is None:
        return _open[::-1]
    while checking:
        found.append(checking)
        checking = checking.outer
    return found + [each for each in list(_open) if each.holds_everywhere and each not in found]


def standby_here() -> "Standby":
    from ppdl.basics.standby import OF_THE_PROCESS

    return next((each.standby for each in that_apply() if each.standby), OF_THE_PROCESS)


def mode_named(given: object) -> str | None:
    """YAML may have read `on` as true."""
    mode = {True: "on", False: "off"}[given] if isinstance(given, bool) else given
    if mode is not None and mode not in MODES:
        raise PdlError(f"sandbox must be on, all, auto or off, not {given!r}")
    return (mode and str(mode)) or None


def strictest_with(own: object) -> str | None:
    modes = {each.mode for each in that_apply()}
    if CHECKING.get() is None and len({each.mode for each in _open if not each.holds_everywhere}) > 1:
        warn(_UNTRACED)
    return max(filter(None, [mode_named(own), *modes]), key=MODES.index, default=None)


def warn(message: str) -> None:
    for each in that_apply():
        each.warn(message)
