"""What a factor can say besides its score."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ppdl.basics.values import as_text

_SUFFIXES = {"rocq": ".v", "coq": ".v", "python": ".py", "lean": ".lean", "sql": ".sql", "json": ".json"}


@dataclass(frozen=True, slots=True)
class Flaw:
    """One error that a checker found in an attempt, with its place."""

    message: str
    line: int = 0
    """In the code that was checked, from 1. 0 if it is about no one line."""
    column: int = 0
    detail: str = ""
    """Such as the goal that was open."""


@dataclass(frozen=True, slots=True)
class Note:
    """With `code`, it tells of one attempt in a repair loop."""

    text: str = ""
    code: str | None = None
    language: str = ""
    errors: tuple[Flaw, ...] = ()

    @property
    def suffix(self) -> str:
        return _SUFFIXES.get(self.language.lower(), ".txt")


def note_of(value: Any) -> Note:
    """From JSON: a mapping with some of a note's fields, or else anything, as text."""
    if not isinstance(value, Mapping) or not {"text", "code", "errors"} & value.keys():
        return Note(as_text(value))
    errors, code = value.get("errors") or [], value.get("code")
    flaws = tuple(map(_flaw_of, errors if isinstance(errors, list) else [errors]))
    return Note(_text(value, "text"), None if code is None else as_text(code), _text(value, "language"), flaws)


def code_in(result: Any) -> Note | None:
    """A result with `code` and `language` is shown, copied and saved as that code."""
    is_code = isinstance(result, Mapping) and all(isinstance(result.get(name), str) for name in ("code", "language"))
    return Note(code=result["code"], language=result["language"]) if is_code else None


def result_text(value: Any) -> str:
    """A result that is code reads as that code."""
    code = code_in(value)
    return code.code or "" if code else as_text(value)


def _flaw_of(value: Any) -> Flaw:
    if not isinstance(value, Mapping) or "message" not in value:
        return Flaw(as_text(value))
    line, column = (value[name] if type(value.get(name)) is int else 0 for name in ("line", "column"))
    return Flaw(_text(value, "message"), line, column, _text(value, "detail"))


def _text(fields: Mapping[str, Any], name: str) -> str:
    return "" if fields.get(name) is None else as_text(fields[name])
