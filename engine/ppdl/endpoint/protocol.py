"""What the three protocols have in common. Between them stands OpenAI's chat form, which the gateway speaks."""

import dataclasses
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from ppdl.events.types import Reply

Json = dict[str, Any]
Event = tuple[str, Json | str]
"""Of a stream: its name, if the protocol has names, and its data."""


@dataclass(frozen=True, slots=True)
class Asked:
    """A request, whichever protocol it came in."""

    provider: str
    model: str
    messages: tuple[Json, ...]
    parameters: Json


@dataclass(frozen=True, slots=True)
class Answered:
    reply: Reply
    name: str
    """What the ids of the response end in."""
    created: int = 1
    further: Json = field(default_factory=dict)
    """Fields that the protocols do not have."""


class Refusal(Exception):
    """The client is told so. Only `retry_after`, in seconds, invites it to try again."""

    def __init__(self, message: str, status: int = 400, code: str | None = None, retry_after: int = 0) -> None:
        super().__init__(message)
        self.status, self.code, self.retry_after = status, code, retry_after


class Dialect(Protocol):
    """One protocol, as one client speaks it. `body` is always that of the request."""

    def read(self, body: Json) -> Asked:
        """Raises Refusal for what cannot be carried over."""

    def whole(self, answered: Answered, body: Json) -> Json: ...

    def events(self, answered: Answered, body: Json) -> Iterator[Event]: ...

    def error(self, refusal: Refusal) -> Json: ...

    def error_event(self, refusal: Refusal) -> Event:
        """For a stream that has begun."""


def cannot_carry(what: str) -> Refusal:
    return Refusal(f"ppdl cannot carry {what} over to a model", code="unsupported")


def refuse_others(fields: Json, known: Collection[str], where: str, usual: Json | None = None) -> None:
    """A field that is null or empty, or has its `usual` value, asks for nothing."""
    for name, value in fields.items():
        if name not in known and value not in (None, [], {}) and value != (usual or {}).get(name):
            raise cannot_carry(f'"{name}" {where}')


def picked(fields: Json, names: Collection[str]) -> Json:
    return {name: value for name, value in fields.items() if name in names and value is not None}


def without_nulls(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def as_content(parts: list[Json]) -> str | list[Json]:
    """Plain text where nothing is lost by that, since not every server takes parts."""
    if len(parts) <= 1 and all(part.keys() == {"type", "text"} for part in parts):
        return "".join(part["text"] for part in parts)
    return parts


def tool_result(identifier: str, parts: list[Json]) -> tuple[Json, list[Json]]:
    """The message, and the parts that must follow it in a user's, since a tool's may hold only text."""
    texts = [part for part in parts if part["type"] == "text"]
    message = {"role": "tool", "tool_call_id": identifier, "content": as_content(texts)}
    return message, [part for part in parts if part["type"] != "text"]


def with_fresh_call_ids(reply: Reply, asked: Asked) -> Reply:
    """Some servers give every call of a tool the same id, or none, and frameworks refuse that."""
    taken = {None, "", *(call.get("id") for message in asked.messages for call in message.get("tool_calls") or ())}
    calls = []
    for place, call in enumerate(reply.tool_calls):
        calls.append(call | {"id": f"call_{len(asked.messages)}_{place}"} if call["id"] in taken else call)
        taken.add(calls[-1]["id"])
    return dataclasses.replace(reply, tool_calls=tuple(calls))


def openai_error(refusal: Refusal) -> Json:
    usual = "server_error" if refusal.status >= 500 else "invalid_request_error"
    kind = {402: "insufficient_quota", 429: "rate_limit_error"}.get(refusal.status, usual)
    return {"error": {"message": str(refusal), "type": kind, "param": None, "code": refusal.code}}
