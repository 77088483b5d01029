"""Warns when copies of a particle get in each other's way, through an object that they share."""

import contextlib
import itertools
import os
import types
from collections.abc import Iterable, Iterator
from typing import Any

from ppdl.events.bus import Bus
from ppdl.language.source import Place
from ppdl.machine.copies.copying import containers_in, holds_path
from ppdl.machine.copies.kinds import ATOMS, Kind, attributes_of, kind_of

_MOST_WATCHED = 10_000
_DEPTH = 4
_BREADTH = 50


class SharedObjects:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._objects: dict[int, Any] = {}

    def note(self, uncopied: dict[int, Any]) -> None:
        self._objects.update(uncopied)
        while len(self._objects) > _MOST_WATCHED:
            del self._objects[next(iter(self._objects))]

    def look_for_folder(self, folder: str, shared: Iterable[Any], place: Place) -> None:
        """After a particle with this folder was copied. `shared` are the objects that stayed as they were."""
        if "shared folder" in self._bus.advice:
            return
        holder = next((f"a {type(each).__name__}" for each in shared if holds_path(each, folder)), None)
        if not holder and self._objects:
            holder = _open_file_in(folder)
        if holder:
            self._bus.advise(
                "shared folder",
                f"{place.position}: copies of a particle share {holder} that leads into its pdl_folder, so they all "
                "use that one folder. Keep the path in a variable, and open it in the block that needs it.",
                code="shared-state",
            )

    @contextlib.contextmanager
    def watched(self, values: Iterable[Any], place: Place) -> Iterator[None]:
        """Around code that is given these values."""
        topic = f"shared at {place.position}" if self._objects else ""
        reached = containers_in(values) if topic and topic not in self._bus.advice else {}
        before = [(each, _state_of(each)) for key, each in reached.items() if key in self._objects]
        yield
        for changed in (each for each, state in before if _state_of(each) != state):
            self._bus.advise(
                topic,
                f"{place.position}: this changes a {type(changed).__name__} that copies of a particle share, so "
                "they see each other's changes. Keep such state in a list, a dict or a dataclass.",
                code="shared-state",
            )


def _open_file_in(folder: str) -> str | None:
    """A database's connection, for one, does not show its path."""
    import psutil

    inside = os.path.join(os.path.realpath(folder), "")
    names = (os.path.basename(file.path) for file in psutil.Process().open_files() if file.path.startswith(inside))
    return next((f"an open file, {name}," for name in names), None)


def _state_of(value: Any, depth: int = _DEPTH) -> Any:
    """A summary that differs once the value does, as far as that can be seen cheaply."""
    if type(value) in ATOMS:
        return repr(value) if isinstance(value, float) else value
    if not depth or (callable(value) and kind_of(type(value)) is not Kind.FOREIGN):
        return None
    try:
        if isinstance(value, dict | list | tuple | set) or type(value).__name__ == "deque":
            items = value.values() if isinstance(value, dict) else value
            return len(value), [_state_of(item, depth - 1) for item in itertools.islice(items, _BREADTH)]
        if isinstance(value, types.GeneratorType):
            return value.gi_frame and (value.gi_frame.f_lasti, _state_of(dict(value.gi_frame.f_locals), depth - 1))
        if kind_of(type(value)) is Kind.INERT:
            return None
        if hasattr(value, "tell"):
            return value.tell()
        if isinstance(value, Iterator) and not attributes_of(value):
            return repr(value), value.__length_hint__() if hasattr(value, "__length_hint__") else None
        return _state_of(attributes_of(value), depth)
    except Exception:  # it is the user's object, and another thread may be changing it
        return None
