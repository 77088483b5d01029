"""The variables of a Python block, which its functions go on seeing after it has ended."""

import atexit
import gc
import weakref
from collections.abc import Callable
from typing import Any


class Namespace(dict[str, Any]):
    """While the block runs, `find` gives the value of a name that is not here yet, or raises KeyError."""

    __slots__ = ("__weakref__", "find")
    find: Callable[[str], Any] | None

    def __new__(cls, *arguments: Any) -> "Namespace":
        namespace = super().__new__(cls)
        namespace.find = None
        _living[id(namespace)] = namespace
        return namespace

    def __missing__(self, name: str) -> Any:
        if self.find is None:
            raise KeyError(name)
        return self.find(name)

    def __del__(self) -> None:
        # With its functions it forms a cycle, in which the collector might close a file before the archive around it.
        while self:
            self.popitem()


_living: weakref.WeakValueDictionary[int, Namespace] = weakref.WeakValueDictionary()


@atexit.register
def _leave_as_a_script_would() -> None:
    """A script's variables outlive Python's last search for garbage, after which their files close in good order.

    Copies of a namespace need that too: they are younger than their files, so their `__del__` would come too late.
    """
    if held := list(_living.values()):
        gc.collect()
    held.clear()
