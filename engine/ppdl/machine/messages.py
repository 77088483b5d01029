"""Between a program's values and the messages that a model is sent."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ppdl.basics.images import is_image
from ppdl.basics.values import as_text, portable
from ppdl.events.types import Reply
from ppdl.machine.lazy import Pending, whole
from ppdl.machine.state import Message
from ppdl.models.services.reasoning_state import ToolCalling

_PART_TYPES = ("text", "image_url", "input_audio", "file")


class _Joinable:
    """As in IBM's interpreter, `+` and `*` both put messages one after another."""

    __slots__ = ()

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, list | dict):
            return NotImplemented
        return Messages(message for side in (self, other) for message in (side if isinstance(side, list) else [side]))

    def __radd__(self, other: Any) -> Any:
        return Messages() + other + self if isinstance(other, list) else NotImplemented

    def __mul__(self, other: Any) -> Any:
        return list(self) * other if isinstance(self, list) and isinstance(other, int) else self.__add__(other)


class OneMessage(_Joinable, dict[str, Any]):
    __slots__ = ()


class Messages(_Joinable, list[Any]):
    __slots__ = ()


class ToolResult(dict[str, Any]):
    """A message that is ready to be sent. It stays one object, so its digest is worked out once."""

    __slots__ = ()


def messages_of(value: Any, role: str) -> list[dict[str, Any]]:
    """A list is messages; anything else is one message."""
    items = value if isinstance(value, list | tuple) else [value]
    return [{"role": role, **item} if _is_message(item) else {"role": role, "content": item} for item in items]


def _is_message(item: Any) -> bool:
    return isinstance(item, dict) and ("content" in item or ("role" in item and "tool_calls" in item))


def message_of_reply(reply: Reply) -> dict[str, Any]:
    if not reply.tool_calls:
        return {"role": "assistant", "content": reply.text}
    message = ToolCalling(role="assistant", content=reply.text, tool_calls=portable(reply.tool_calls))
    message.reply = reply
    return message


class Thoughtful(dict[str, Any]):
    """A message that grows in pieces, and knows the thought that it began with. Programs see only its answer."""

    __slots__ = ("thought",)
    thought: str


class Growth:
    """Takes the reply of a call that continues a message, and gives that message as it now stands."""

    def __init__(self) -> None:
        self.prefix: str | None = None
        self.thought = ""
        """Both are known once the call is sent."""

    def __call__(self, reply: Reply) -> dict[str, Any]:
        message = {**message_of_reply(reply), "content": (self.prefix or "") + reply.text}
        if not self.thought and not reply.thought:
            return message
        thoughtful = Thoughtful(message)
        thoughtful.thought = self.thought + reply.thought
        return thoughtful


def growth_of(message: Message) -> Growth | None:
    return message.take if isinstance(message, Pending) and isinstance(message.take, Growth) else None


def without_outgrown(messages: Sequence[Message], known: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The context only ever gains entries, so a continued message stands there after its shorter self."""
    kept: list[dict[str, Any]] = []
    for message, value in zip(messages, known, strict=True):
        growth = growth_of(message)
        if (
            growth
            and kept
            and kept[-1].get("role") == "assistant"
            and as_text(kept[-1].get("content")) == growth.prefix
        ):
            kept.pop()
        kept.append(value)
    return kept


def private_view(message: Message, change: Callable[[Any], Any] = lambda message: message) -> Any:
    """A message that a program may change without changing the context."""
    if isinstance(message, Pending):
        return Pending(message.job, lambda result: change(message.take(result)))
    return change(portable(message))


async def for_sending(messages: Iterable[Message]) -> tuple[dict[str, Any], ...]:
    entries = list(messages)
    return tuple(without_outgrown(entries, [_for_sending(await whole(message)) for message in entries]))


def _for_sending(message: dict[str, Any]) -> dict[str, Any]:
    content = message.get("content")
    if type(message) in (ToolCalling, ToolResult) or (len(message) == 2 and isinstance(content, str)):
        return message
    fields = {name: portable(value) for name, value in message.items() if value is not None}
    if parts := _with_images(content):
        fields["content"] = portable(parts)
    elif not _is_parts(content) and not (content is None and "tool_calls" in fields):
        fields["content"] = as_text(content)
    return fields


def _with_images(content: Any) -> list[Any] | None:
    """An image, or a list of images and texts, as parts."""
    items = content if isinstance(content, list) else [content]
    parts = [{"type": "text", "text": item} if isinstance(item, str) else item for item in items]
    return parts if any(map(is_image, parts)) and _is_parts(parts) else None


def _is_parts(content: Any) -> bool:
    """Text mixed with images or files, which providers take as a list."""
    return (
        isinstance(content, list)
        and bool(content)
        and all(isinstance(part, dict) and part.get("type") in _PART_TYPES and part["type"] in part for part in content)
    )
