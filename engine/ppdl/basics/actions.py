"""What a particle would do to the world if it won, and what became of that."""

from dataclasses import dataclass
from typing import Any, Literal

from ppdl.basics.values import as_text, portable

DIFF_KEY = "diff:"
"""What the key of a diff starts with."""


@dataclass(frozen=True, slots=True)
class Action:
    """A deferred call of a tool, or a deferred block."""

    kind: Literal["tool", "code", "command"]
    name: str
    arguments: dict[str, Any]

    def __str__(self) -> str:
        return call_text(self.name, self.arguments)

    def to_json(self) -> dict[str, Any]:
        return dict(portable(self))


@dataclass(frozen=True, slots=True)
class Applied:
    """How far the carrying out of an action, or of a diff, has got."""

    key: str
    """The same in every run that proposes the same."""
    title: str
    state: Literal["done", "done before", "failed", "in doubt", "undone"]
    """It is in doubt from just before it starts until it has ended. Only a diff can be undone."""
    detail: str = ""
    """Its result, or why it failed."""

    @property
    def is_diff(self) -> bool:
        return self.key.startswith(DIFF_KEY)

    @property
    def is_done(self) -> bool:
        return self.state in ("done", "done before")

    def to_json(self) -> dict[str, Any]:
        return {"action": self.title, "state": self.state, "detail": self.detail}


def call_text(name: str, arguments: Any) -> str:
    """Such as `refund(order="A7", amount=120)`. A model's arguments may be anything."""
    if not isinstance(arguments, dict):
        return f"{name}({as_text(arguments)})"
    written = (f"{key}={as_text([value])[1:-1]}" for key, value in arguments.items())
    return f"{name}({', '.join(written)})"
