"""Sorts Python's types by what a copy of a particle does with them."""

import array
import collections
import dataclasses
import datetime
import enum
import functools
import numbers
import pathlib
import random
import re
import types
from collections.abc import Callable, Collection
from typing import Any

ATOMS = frozenset({str, int, float, bool, type(None)})
_PLAIN = ATOMS | {list, dict, tuple, set, frozenset, bytes, range}
_MOST_SEARCHED = 10_000
_INERT = (
    *(str, bytes, numbers.Number, range, frozenset, type, types.ModuleType, enum.Enum, re.Pattern, re.Match),
    *(pathlib.PurePath, datetime.date, datetime.time, datetime.timedelta),
    random.Random,  # copies that share one still draw different numbers
)
_CONTAINERS = (
    *(list, dict, set, collections.deque, types.SimpleNamespace),
    *(collections.ChainMap, collections.UserDict, collections.UserList),
)


class Kind(enum.Enum):
    INERT = "cannot change, or is the machine's own"
    CONTAINER = "is copied, with what it holds"
    FROZEN = "is copied if it holds something that is"
    ARRAY = "is copied as a whole"
    FUNCTION = "is copied with the variables that it sees, if the program made it"
    BINDING = "is a method or a partial function, bound anew to the copies"
    FOREIGN = "is shared"


def package_of(kind: type) -> str:
    """A class that a block makes by calling `type` has none."""
    return str(getattr(kind, "__module__", "")).partition(".")[0]


def _kind_of(kind: type) -> Kind:
    package = package_of(kind)
    if issubclass(kind, _CONTAINERS):
        return Kind.CONTAINER
    if issubclass(kind, _INERT) or package == "ppdl":
        return Kind.INERT
    if dataclasses.is_dataclass(kind):
        return Kind.FROZEN if kind.__dataclass_params__.frozen else Kind.CONTAINER  # type: ignore[attr-defined]
    if issubclass(kind, bytearray | array.array):
        return Kind.ARRAY
    if package in ("numpy", "pandas", "torch") and hasattr(kind, "__array__"):
        return Kind.ARRAY if hasattr(kind, "__setitem__") else Kind.INERT
    if kind is types.FunctionType:
        return Kind.FUNCTION
    return Kind.BINDING if kind in (types.MethodType, types.BuiltinMethodType, functools.partial) else Kind.FOREIGN


kind_of: Callable[[type], Kind] = functools.lru_cache(maxsize=512)(_kind_of)


def is_plain(kind: type) -> bool:
    """Whether a value of this type does only what Python, Jinja or the machine has it do, and nothing of the user's."""
    return kind in _PLAIN or package_of(kind) in ("ppdl", "jinja2")


def objects_in(value: Any) -> list[Any]:
    """All that a value holds besides texts, numbers and plain containers. What is too large to search counts as one."""
    found, pending = [], [value]
    for count, each in enumerate(pending):
        if count > _MOST_SEARCHED:
            return [object()]
        if not is_plain(type(each)) or not isinstance(each, dict | list | tuple | set | frozenset):
            found.append(each)
            continue
        parts = [*each, *each.values()] if isinstance(each, dict) else each
        pending += [part for part in parts if type(part) not in ATOMS]
    return found


def is_made_by_program(function: types.FunctionType) -> bool:
    """In a Python block, or as a closure. A module's own functions see only the module, which is shared."""
    return "PDL_SESSION" in function.__globals__ or bool(function.__closure__ and "<locals>" in function.__qualname__)


def attributes_of(value: Any) -> dict[str, Any]:
    found = dict(vars(value)) if hasattr(type(value), "__dict__") and type(value).__dictoffset__ else {}
    if isinstance(value, types.FunctionType):
        return found | {name: getattr(value, name) for name in ("__defaults__", "__kwdefaults__", "__qualname__")}
    for kind in type(value).__mro__:
        for name, slot in vars(kind).items() if "__slots__" in vars(kind) else ():
            if isinstance(slot, types.MemberDescriptorType) and hasattr(value, name):
                found[name] = getattr(value, name)
    return found


def parts_in(value: Any) -> Collection[Any]:
    """What a value leads to, as far as a copy would follow it."""
    if type(value) is list or isinstance(value, tuple):
        return value
    if type(value) is dict:
        return value.values()
    if isinstance(value, types.CellType):
        return [] if value == types.CellType() else [value.cell_contents]
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *value.keywords.values()]
    match kind_of(type(value)):
        case Kind.BINDING:
            return [value.__self__]
        case Kind.CONTAINER | Kind.FROZEN:
            held = value.values() if isinstance(value, dict) else value if isinstance(value, _CONTAINERS[:4]) else ()
            return [*held, *attributes_of(value).values()]
    return ()
