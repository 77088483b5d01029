"""Whether checks are to be confined. A run's choice holds for its whole process, so no thread can slip past it."""

import contextlib
from collections.abc import Callable, Iterator

from ppdl.errors import PdlError

MODES = ("off", "auto", "on")
"""From the most lenient to the strictest."""

_in_force: list[tuple[str | None, Callable[[str], object]]] = []


def mode_named(given: object) -> str | None:
    """YAML may have read `on` as true."""
    mode = {True: "on", False: "off"}[given] if isinstance(given, bool) else given
    if mode is not None and mode not in MODES:
        raise PdlError(f"sandbox must be on, auto or off, not {given!r}")
    return (mode and str(mode)) or None


@contextlib.contextmanager
def in_force(mode: str | None, warn: Callable[[str], object]) -> Iterator[None]:
    """`warn` is called from the thread that checks."""
    _in_force.append(entry := (mode, warn))
    try:
        yield
    finally:
        _in_force.remove(entry)


def strictest_with(own: object) -> str | None:
    modes = [mode_named(own), *(mode for mode, _ in list(_in_force))]
    return max(filter(None, modes), key=MODES.index, default=None)


def warn(message: str) -> None:
    for _, listener in list(_in_force):
        listener(message)
