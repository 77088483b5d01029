"""Events, commands and other frozen dataclasses as lines of strict JSON, and back."""

import dataclasses
import functools
import json
import math
import types
import typing
from collections.abc import Callable, Container, Iterable
from typing import Any, Generic, TypeVar

T = TypeVar("T")
UNSTORED = {"stored": False}
"""The metadata of a field that is never written."""


class Codec(Generic[T]):
    """Writes instances of some dataclasses, each tagged with its class's name under `type`."""

    def __init__(self, kinds: Iterable[type[T]]) -> None:
        self._kinds = {kind.__name__: kind for kind in kinds}

    def encode(self, item: T) -> str:
        """One line of ASCII, without its line break."""
        return json.dumps({"type": type(item).__name__, **to_json(item)}, allow_nan=False, separators=(",", ":"))

    def beginnings(self, but: Container[type[T]]) -> tuple[bytes, ...]:
        """What the lines of the other kinds start with."""
        return tuple(f'{{"type":"{name}",'.encode() for name, kind in self._kinds.items() if kind not in but)

    def decode(self, line: str | bytes) -> T:
        """Raises ValueError for a line that is not one of ours."""
        try:
            fields = json.loads(line)
            return from_json(self._kinds[fields["type"]], fields)
        except (KeyError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"not a known record: {error}") from error


def to_json(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return {name: to_json(getattr(value, name)) for name in _stored_fields(value.__class__)}


@functools.cache
def _stored_fields(kind: type) -> list[str]:
    return [field.name for field in dataclasses.fields(kind) if field.metadata != UNSTORED]


def from_json(kind: type[T], fields: Any) -> T:
    """Unknown fields are passed over and missing ones take their defaults, so adding a field breaks no reader."""
    readers = _field_readers(typing.cast(Any, kind))
    make: Callable[..., T] = getattr(kind, "from_stored", kind)
    return make(**{name: readers[name](value) for name, value in fields.items() if name in readers})


@functools.cache
def _field_readers(kind: type) -> dict[str, Callable[[Any], Any]]:
    return {name: _reader(hint) for name, hint in typing.get_type_hints(kind).items()}


def _reader(hint: Any) -> Callable[[Any], Any]:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        present = _reader(arguments[0])
        return lambda value: None if value is None else present(value)
    if origin is tuple:
        item = _reader(arguments[0])
        return lambda values: tuple(map(item, values))
    if origin is dict and dataclasses.is_dataclass(arguments[1]):
        entry = _reader(arguments[1])
        return lambda values: {name: entry(value) for name, value in values.items()}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return functools.partial(from_json, hint)
    if hint is float:
        return float
    if hint in (int, str, bool):
        return functools.partial(_checked, hint)
    return lambda value: value


def _checked(kind: type, value: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"expected {kind.__name__}, found {type(value).__name__}")
    return value
