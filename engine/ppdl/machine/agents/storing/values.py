"""The values of a deferred action as JSON from which the very same values can be made again.

`portable` will not do for that: it turns a tuple into a list, and whatever it does not know into text.
"""

import base64
import datetime
import decimal
import fractions
import math
import uuid
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from ppdl.basics.values import Record
from ppdl.machine.copies.scratch import FolderName
from ppdl.machine.lazy import whole
from ppdl.machine.messages import Messages, OneMessage

_DEEPEST = 60
_COLLECTIONS: dict[str, type] = {kind.__name__: kind for kind in (tuple, set, frozenset, Messages)}
_MAPPINGS: dict[str, type] = {kind.__name__: kind for kind in (dict, Record, OneMessage)}
_AS_TEXT: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "float": (float, repr, float),
    "int": (int, hex, lambda text: int(text, 16)),
    "bytes": (bytes, lambda content: base64.b64encode(content).decode(), base64.b64decode),
    "path": (type(Path()), str, Path),
    "folder": (FolderName, str.__str__, FolderName),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "datetime": (datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "fraction": (fractions.Fraction, str, fractions.Fraction),
    "uuid": (uuid.UUID, str, uuid.UUID),
}
FUNCTION = "function"

OfFunctions = Callable[[Any], Awaitable[Any]]


class Unstorable(Exception):
    """A log cannot hold something that an action needs. The message says what, as in "a key"."""


async def stored_value(value: Any, of_function: OfFunctions, holds_key: Callable[[bytes], bool], depth: int = 0) -> Any:
    """Plain JSON stays as it is, but for mappings. Anything else is a mapping with one entry, named for its type."""

    async def inner(item: Any) -> Any:
        return await stored_value(item, of_function, holds_key, depth + 1)

    value = await whole(value)
    kind = type(value)
    if depth > _DEEPEST:
        raise Unstorable("a value that contains itself, or is nested too deeply")
    if value is None or kind in (bool, str):
        return value
    if (kind is int and value.bit_length() < 1000) or (kind is float and math.isfinite(value)):
        return value
    if kind is list:
        return [await inner(item) for item in value]
    if kind is bytes and holds_key(value):
        raise Unstorable("a key")
    if kind is datetime.datetime and not isinstance(value.tzinfo, datetime.timezone | None):
        raise Unstorable("a time in a named zone")
    if kind in _COLLECTIONS.values():
        return {kind.__name__: [await inner(item) for item in value]}
    if kind in _MAPPINGS.values():
        return {kind.__name__: [[await inner(key), await inner(item)] for key, item in value.items()]}
    for name, (known, write, _) in _AS_TEXT.items():
        if kind is known:
            return {name: write(value)}
    if callable(value):
        return {FUNCTION: await of_function(value)}
    raise Unstorable(f"an object of the type {kind.__name__}")


async def restored_value(stored: Any, of_function: OfFunctions) -> Any:
    """Undoes `stored_value`."""
    if isinstance(stored, list):
        return [await restored_value(item, of_function) for item in stored]
    if not isinstance(stored, dict):
        return stored
    [(name, content)] = stored.items()
    if name == FUNCTION:
        return await of_function(content)
    if name in _AS_TEXT:
        return _AS_TEXT[name][2](content)
    return (_COLLECTIONS | _MAPPINGS)[name](await restored_value(content, of_function))
