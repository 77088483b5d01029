"""Large data from the command line, of which a particle copies only the parts that it reads."""

from collections.abc import Callable, Iterator
from typing import Any

from ppdl.language.operations import JINJA
from ppdl.machine.lazy import Lazy

_LARGE = 100

Copy = Callable[[Any, dict[int, Any]], Any]
"""Takes a value and the copies made so far, by the ids of their originals. It adds to those."""


def is_large(value: Any) -> bool:
    """Small data is quicker to copy at once."""
    containers = [value] if type(value) in (list, dict) else []
    for container in containers:
        if max(len(container), len(containers)) >= _LARGE:
            return True
        items = container.values() if type(container) is dict else container
        containers += [item for item in items if type(item) in (list, dict)]
    return False


class Uncopied(Lazy):
    """One particle's view of a list or dict that all share. The original never reaches the program."""

    __slots__ = ("copies", "copy", "original")

    def __init__(self, original: Any, copies: dict[int, Any], copy: Copy) -> None:
        self.original = original
        self.copies = copies
        self.copy = copy

    async def outline(self) -> Any:
        if id(self.original) in self.copies:
            return self.copies[id(self.original)]
        return _Cells(self)

    async def whole(self) -> Any:
        return self.copy(self.original, self.copies)


class _Cells:
    """Stands for the container while an expression picks a cell from it, or asks for its length."""

    def __init__(self, view: Uncopied) -> None:
        self.__view = view

    def __len__(self) -> int:
        return len(self.__view.original)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__cell, self.__view.original)

    def __reversed__(self) -> Iterator[Any]:
        return map(self.__cell, reversed(self.__view.original))

    def __getitem__(self, key: Any) -> Any:
        original = self.__view.original
        if isinstance(key, slice):
            return [self.__cell(item) for item in original[key]]
        try:
            return self.__cell(original[key])
        except (LookupError, TypeError):
            if isinstance(key, str) and hasattr(original, key):  # a method, which must be that of the copy
                return getattr(self.__view.copy(original, self.__view.copies), key)
            return JINJA.undefined(obj=original, name=key)

    def __cell(self, item: Any) -> Any:
        if type(item) in (list, dict):
            return Uncopied(item, self.__view.copies, self.__view.copy)
        return self.__view.copy(item, self.__view.copies)
