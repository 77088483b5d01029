"""How a program's values are written outside of it: as text, and as strict JSON."""

import copy
import dataclasses
import json
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

_MAX_DEPTH = 200


class Record(dict[str, Any]):
    """A mapping whose fields can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def as_record(value: Any) -> Any:
    """The same JSON value, with every mapping in it a `Record`."""
    if isinstance(value, dict):
        return Record({key: as_record(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return [as_record(item) for item in value]
    return value


def as_text(value: Any, ascii_json: bool = False) -> str:
    """A string as it is, and anything else as JSON."""
    if isinstance(value, str):
        return value
    try:
        return json.dumps(value, ensure_ascii=ascii_json)
    except (TypeError, ValueError, RecursionError):
        return as_text(portable(value), ascii_json)


def portable(value: Any, _within: tuple[int, ...] = ()) -> Any:
    """A copy that strict JSON can hold. What JSON lacks, such as `-inf` or an object, becomes text."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int):
        # Python refuses to write very long integers in decimal.
        return value if value.bit_length() < 14_000 else hex(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(float(value))
    if id(value) in _within or len(_within) > _MAX_DEPTH:
        return "…"
    within = (*_within, id(value))
    if isinstance(value, Mapping):
        return {as_text(key): portable(item, within) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [portable(item, within) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((portable(item, within) for item in value), key=repr)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: portable(getattr(value, field.name), within) for field in dataclasses.fields(value)}
    try:
        if hasattr(type(value), "tolist"):  # NumPy's numbers and arrays
            return portable(value.tolist(), within)
        return str(value)
    except Exception:
        return f"<{type(value).__name__}>"


def with_texts_changed(value: Any, change: Callable[[str], str]) -> Any:
    """A JSON value with a change made to each text in it. Whatever stays the same is the same object."""
    if isinstance(value, str):
        changed = change(value)
        return value if changed == value else changed
    if isinstance(value, dict):
        fields = {key: with_texts_changed(item, change) for key, item in value.items()}
        if all(fields[key] is item for key, item in value.items()):
            return value
        twin = copy.copy(value)
        twin.update(fields)
        return twin
    if isinstance(value, list) or type(value) is tuple:
        items = [with_texts_changed(item, change) for item in value]
        return value if all(map(operator.is_, items, value)) else type(value)(items)
    return value
