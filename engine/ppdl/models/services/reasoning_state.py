"""Sends a model's reasoning back with its tool calls, as DeepSeek, Gemini and Anthropic require.

It is no field of the program's messages, since those make up a call's key.
"""

import dataclasses
from typing import Any

from ppdl.events.types import Reply
from ppdl.models.request import Request


class ToolCalling(dict[str, Any]):
    """A message that calls tools, and knows the reply that it was."""

    __slots__ = ("reply",)
    reply: Reply


class ReasoningStates:
    def __init__(self) -> None:
        self._by_call: dict[tuple[str, str], Reply] = {}

    def note(self, request: Request, reply: Reply) -> None:
        if reply.tool_calls and (reply.reasoning or reply.state):
            self._by_call[request.model, _name_of(reply.tool_calls[0])] = reply

    def restored(self, request: Request) -> Request:
        if not self._by_call:
            return request
        return dataclasses.replace(request, messages=tuple(self._restored(request.model, m) for m in request.messages))

    def _restored(self, model: str, message: dict[str, Any]) -> dict[str, Any]:
        calls = message.get("tool_calls")
        # A program may have built the message anew. Some servers give equal calls equal ids, so that comes second.
        reply = self._by_call.get((model, _name_of(calls[0]))) if calls and isinstance(calls, list) else None
        if reply is None:
            return message
        reply = message.reply if isinstance(message, ToolCalling) else reply
        return {**({"reasoning_content": reply.reasoning} if reply.reasoning else {}), **reply.state, **message}


def _name_of(call: Any) -> str:
    return repr((call.get("id"), sorted((call.get("function") or {}).items()))) if isinstance(call, dict) else ""
