"""What the machine asks of a model, and the ways in which that can fail."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

from ppdl.errors import Position

SCRIPTED = "scripted/"
RECORDED = "recorded/"
LOCAL = "local/"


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
    """Where to look for a model's file, in order."""
    continues: bool = False
    """The reply is one piece of a message, and goes on from the last one if that is the assistant's."""
    samples: int = 1
    """How many calls the request serves, each with a choice of its own."""
    volatile: tuple[str, ...] = ()
    """Regular expressions for text that is sent, but is no part of the call's key."""
    thought: str = ""
    """What the model thought in earlier pieces of the message that it continues, with the marks around that."""

    @property
    def is_scripted(self) -> bool:
        return self.model.startswith(SCRIPTED)

    @property
    def is_pretended(self) -> bool:
        """A scripted model or a `mock_response` answers it."""
        return self.is_scripted or self.parameters.get("mock_response") is not None

    @property
    def is_recorded(self) -> bool:
        return self._is_ours(RECORDED)

    @property
    def is_local(self) -> bool:
        return self._is_ours(LOCAL)

    @property
    def prefix(self) -> str | None:
        """The text that the reply goes on from."""
        last = self.messages[-1] if self.continues and self.messages else {}
        return str(last.get("content") or "") if last.get("role") == "assistant" else None

    @property
    def written(self) -> str:
        """All that the model goes on from."""
        return self.thought + (self.prefix or "")

    def _is_ours(self, kind: str) -> bool:
        # With a provider named apart, this is a name of that provider's.
        is_elsewhere = self.parameters.get("custom_llm_provider") or self.parameters.get("mock_response") is not None
        return self.model.startswith(kind) and not is_elsewhere


class Demand(Protocol):
    """Whether a call is worth sending."""

    def refuse_if_doomed(self) -> None:
        """Raises the failure of an earlier call, after which this one would never have been made."""

    async def until_wanted(self) -> None: ...


UNNEEDED = "unneeded"
"""What a call is cancelled with when nobody is left to read its reply."""


@dataclass(frozen=True, slots=True)
class Origin:
    """Who asks."""

    particle: int
    step: int
    position: Position
    label: str = ""
    lane: tuple[int, ...] = ()
    """The `map` iterations that the call is inside. They run together, so each counts its own requests."""
    demand: Demand | None = field(default=None, compare=False, repr=False)

    @property
    def is_of_the_run(self) -> bool:
        """The call serves all particles. Its lane is below 0."""
        return bool(self.lane) and self.lane[0] < 0


class ModelError(Exception):
    """A call gave no reply, and trying again would not help."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


class SetupError(ModelError):
    """No call to this model can work: a wrong key, an unknown model, a server that is not running."""


class BudgetSpent(BaseException):
    """The run may consume no more tokens. Not an `Exception`, so that no handler in a program absorbs it."""
