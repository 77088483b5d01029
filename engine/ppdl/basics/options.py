"""The parts from which `settings.py` declares an option: how it is offered, and which values it takes."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, Literal

from ppdl.errors import PdlError, Problem, did_you_mean

Topic = Literal["Inference", "Answers", "Models", "Data", "Workspace", "Limits", "Logs and applying"]
Typed = Literal["text", "count", "whole number", "number", "several"]


@dataclass(frozen=True, slots=True)
class Values:
    """The values that an option takes, in each of the places where it can be given."""

    annotation: str
    """As the type of an argument of `ppdl.run`."""
    schema: dict[str, Any] | None
    """In `prog.run.yaml`. None if nobody should write it there."""
    read: Callable[[str, Any], Any]
    """Takes the option's name and a value, and gives the value as it is kept. Raises PdlError."""
    typed: Typed = "text"
    """On the command line."""
    choices: tuple[str, ...] = ()
    is_a_folder: bool = False
    """In `prog.run.yaml`, it is a path from that file."""


@dataclass(frozen=True, slots=True)
class Option:
    values: Values
    usage: str = ""
    """Its flags and its placeholder, as in "-w --workers N". Empty if it has no flag."""
    help: str = ""
    topic: Topic = "Inference"
    usual: str = ""
    """The default in words, where that is not simply the field's."""
    is_common: bool = False
    """`--help` shows it, and not only `--help-all`."""
    changes_results: bool = True
    """An evaluation that is run with another value is then another version."""

    @property
    def flags(self) -> list[str]:
        return [word for word in self.usage.split() if word.startswith("-")]

    @property
    def placeholder(self) -> str | None:
        return next((word for word in self.usage.split() if not word.startswith("-")), None)


def declared(default: Any, option: Option) -> Any:
    """A field of `Settings` that carries its option."""
    if default == {}:
        return field(default_factory=dict, metadata={Option: option})
    return field(default=default, metadata={Option: option})


def require(holds: bool, name: str, wanted: str, value: Any) -> None:
    if not holds:
        raise PdlError(f"{name} must be {wanted}, not {value!r}")


def choose(what: str, name: str, choices: Collection[str], or_else: str = "") -> str:
    if name not in choices:
        hint = did_you_mean(name, choices) or f"choose from {', '.join(choices)}{or_else}"
        raise PdlError(Problem(f'unknown {what} "{name}"', hint=hint))
    return name


def of_type(kind: Any, wanted: str) -> Callable[[str, Any], Any]:
    def read(name: str, value: Any) -> Any:
        require(isinstance(value, kind), name, wanted, value)
        return value

    return read


def number(holds: Callable[[float], bool], wanted: str, **bounds: float) -> Values:
    """`bounds` say the same as `holds`, in the words of JSON Schema."""

    def read(name: str, value: Any) -> Any:
        require(isinstance(value, int | float), name, "a number", value)
        require(holds(value), name, wanted, value)
        return value

    return Values("float", {"type": "number", **bounds}, read, "number")


def one_of(what: str, choices: tuple[str, ...]) -> Values:
    has_booleans = "on" in choices

    def read(name: str, value: Any) -> str:
        if has_booleans and isinstance(value, bool):  # YAML reads on and off so
            return "on" if value else "off"
        return choose(what, value, choices)

    annotation = f"Literal[{', '.join(map(repr, choices))}]{' | bool' * has_booleans}"
    return Values(annotation, {"enum": [*choices, *[True, False] * has_booleans]}, read, choices=choices)


def several(what: str) -> Values:
    def read(name: str, value: Any) -> tuple[str, ...]:
        require(isinstance(value, tuple | list | str), name, f"a {what}, or a list of them", value)
        return (value,) if isinstance(value, str) else tuple(map(str, value))

    return Values("str | Sequence[str]", {"type": ["string", "array"], "items": {"type": "string"}}, read, "several")


def _count(name: str, value: Any) -> Any:
    require(type(value) is int and value > 0, name, "a whole number from 1 up", value)
    return value


def _counts(name: str, value: Any) -> tuple[int, ...]:
    require(isinstance(value, tuple | list), name, "a list of whole numbers", value)
    require(all(type(each) is int and each > 0 for each in value), name, "a list of whole numbers from 1 up", value)
    return tuple(value)


def _folder(name: str, value: Any) -> Any:
    require(isinstance(value, str | os.PathLike), name, "text", value)
    return os.fspath(value)


TEXT = Values("str", {"type": "string"}, of_type(str, "text"))
FOLDER = Values("str | os.PathLike[str]", {"type": "string"}, _folder, is_a_folder=True)
WHOLE_NUMBER = Values("int", {"type": "integer"}, of_type(int, "a whole number"), "whole number")
COUNT = Values("int", {"type": "integer", "minimum": 1}, _count, "count")
COUNTS = Values("Sequence[int]", {"type": "array", "items": COUNT.schema}, _counts)
SWITCH = Values("bool", {"type": "boolean"}, of_type(bool, "true or false"))
