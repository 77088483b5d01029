"""Between a program's values and the messages that a model is sent."""

from collections.abc import Iterable
from typing import Any

from ppdl.events.types import Reply
from ppdl.machine.lazy import Pending, whole
from ppdl.machine.state import Message
from ppdl.values import as_text, portable

_PART_TYPES = ("text", "image_url", "input_audio", "file")


def messages_of(value: Any, role: str) -> list[dict[str, Any]]:
    """A list is messages; anything else is one message."""
    items = value if isinstance(value, list | tuple) else [value]
    return [{"role": role, **item} if _is_message(item) else {"role": role, "content": item} for item in items]


def _is_message(item: Any) -> bool:
    return isinstance(item, dict) and ("content" in item or ("role" in item and "tool_calls" in item))


def message_of_reply(reply: Reply) -> dict[str, Any]:
    calls = {"tool_calls": portable(reply.tool_calls)} if reply.tool_calls else {}
    return {"role": "assistant", "content": reply.text, **calls}


def private_view(message: Message) -> Any:
    """A message that a program may change without changing the context."""
    return Pending(message.job, message.take) if isinstance(message, Pending) else portable(message)


async def for_sending(messages: Iterable[Message]) -> tuple[dict[str, Any], ...]:
    return tuple([_for_sending(await whole(message)) for message in messages])


def _for_sending(message: dict[str, Any]) -> dict[str, Any]:
    content = message.get("content")
    if len(message) == 2 and isinstance(content, str):
        return message
    fields = {name: portable(value) for name, value in message.items() if value is not None}
    if not _is_parts(content) and not (content is None and "tool_calls" in fields):
        fields["content"] = as_text(content)
    return fields


def _is_parts(content: Any) -> bool:
    """Text mixed with images or files, which providers take as a list."""
    return (
        isinstance(content, list)
        and bool(content)
        and all(isinstance(part, dict) and part.get("type") in _PART_TYPES and part["type"] in part for part in content)
    )
