"""What the machine asks of a model, and the ways in which that can fail."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ppdl.errors import Position

SCRIPTED = "scripted/"


@dataclass(frozen=True, slots=True)
class Request:
    model: str
    messages: tuple[dict[str, Any], ...]
    """In OpenAI's form. Shared between requests: never change one."""
    parameters: dict[str, Any] = field(default_factory=dict)
    schema: dict[str, Any] | None = None
    """A JSON Schema for structured output."""
    purpose: Literal["model", "judge"] = "model"
    folders: tuple[Path, ...] = ()
    """Where to look for a scripted model's file, in order."""

    @property
    def is_scripted(self) -> bool:
        return self.model.startswith(SCRIPTED)


@dataclass(frozen=True, slots=True)
class Origin:
    """Who asks."""

    particle: int
    step: int
    position: Position
    label: str = ""
    lane: tuple[int, ...] = ()
    """The `map` iterations that the call is inside. They run together, so each counts its own requests."""


class ModelError(Exception):
    """A call gave no reply, and trying again would not help."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


class SetupError(ModelError):
    """No call to this model can work: a wrong key, an unknown model, a server that is not running."""


class BudgetSpent(BaseException):
    """The run may consume no more tokens. Not an `Exception`, so that no handler in a program absorbs it."""
