"""Reads a response in OpenAI's form, whichever transport brought it and whether or not it came in chunks."""

import json
from typing import Any

from ppdl.errors import shorten
from ppdl.events.types import Reply
from ppdl.models.calls.tokens import estimate_usage
from ppdl.models.calls.transcript import Call
from ppdl.models.request import Request
from ppdl.models.services.continuation import stop_met, with_its_stop
from ppdl.models.services.providers import BROKEN_OFF
from ppdl.report import Usage

Json = dict[str, Any]

STATE_FIELDS = ("thinking_blocks", "reasoning_details", "reasoning_items")
"""Of a message: what a service wants back with the results of its tool calls, besides the reasoning's text."""
_SIGNED_TOOL_FIELDS = ("extra_content", "provider_specific_fields")


class HttpFailure(Exception):
    """With the attributes that LiteLLM's errors have, so that one explanation serves both."""

    def __init__(self, status: int, text: str, headers: Any = None) -> None:
        super().__init__(text)
        self.status_code, self.litellm_response_headers = status, headers


class Withheld(Exception):
    """A filter or the model itself refused to answer. The call is paid for."""

    def __init__(self, reason: str, usage: Usage) -> None:
        super().__init__(reason)
        self.usage = usage


def refuse_error_in(document: Json) -> None:
    """An error may come under HTTP 200."""
    if error := document.get("error"):
        code = error.get("code") if isinstance(error, dict) else None
        raise HttpFailure(code if isinstance(code, int) and code >= 400 else 502, json.dumps({"error": error}))


def reply_in(whole: Json, request: Request, cost: float | None) -> Reply:
    try:
        return _reply_in(whole, request, cost)
    except (LookupError, TypeError, AttributeError):
        raise ConnectionError("the reply was empty") from None


def _reply_in(whole: Json, request: Request, cost: float | None) -> Reply:
    # LiteLLM keeps aside the fields that OpenAI does not have.
    choice, *others = ((each.get("provider_specific_fields") or {}) | each for each in whole["choices"])
    message = (choice["message"].get("provider_specific_fields") or {}) | _present(choice["message"])
    text, reasoning = texts_in(message)
    usage = usage_in(whole.get("usage") or {}, cost) or estimate_usage(request, text)
    _refuse_unless_whole(choice, message, usage)
    tokens = (choice.get("logprobs") or {}).get("content")
    rest = {name: value for name, value in whole.items() if name not in ("choices", "model", "__verbose", "timings")}
    reply = Reply(
        text,
        usage,
        reasoning=reasoning,
        tool_calls=tuple(map(_tool_call, message.get("tool_calls") or ())),
        logprobs=tuple(tokens) if tokens else None,
        finish_reason=choice.get("finish_reason") or "stop",
        model=whole.get("model") or request.model,
        state={name: message[name] for name in STATE_FIELDS if message.get(name)},
        rest=_present(rest | {"choices": whole["choices"][1:] if others else None}),
    )
    return with_its_stop(reply, request, stop_met(choice, whole))


def _present(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def _refuse_unless_whole(choice: Json, message: Json, usage: Usage) -> None:
    refuse_error_in(choice)
    reason, native = choice.get("finish_reason"), choice.get("native_finish_reason")
    for each in filter(None, (native, reason)):
        if str(each).lower() in BROKEN_OFF:
            raise ConnectionError(f"the reply was broken off ({each})")
    if refusal := message.get("refusal"):
        raise Withheld(f"refused to answer: {shorten(str(refusal), 300)}", usage)
    if reason == "content_filter":
        results = choice.get("content_filter_results") or {}  # Azure's
        causes = [name for name, result in results.items() if isinstance(result, dict) and result.get("filtered")]
        raise Withheld(f"had its reply stopped by a filter ({', '.join(causes) or native or reason})", usage)


def texts_in(message: Json) -> tuple[str, str]:
    """The answer and the reasoning."""
    content, reasoning = message.get("content") or "", message.get("reasoning_content") or message.get("reasoning")
    reasoning = reasoning if isinstance(reasoning, str) else ""
    if not isinstance(content, list):
        return content, reasoning
    thoughts = [part.get("thinking") for part in content if isinstance(part, dict) and part.get("type") == "thinking"]
    return _text_of(content), reasoning or _text_of(thoughts)


def _text_of(part: Any) -> str:
    if isinstance(part, list):
        return "".join(map(_text_of, part))
    if isinstance(part, dict):
        return _text_of(part.get("text")) if part.get("type") in ("text", "output_text", None) else ""
    return part or ""


def usage_in(counted: Json, cost: float | None) -> Usage | None:
    counts = counted.get("prompt_tokens") or 0, counted.get("completion_tokens") or 0
    return Usage(1, *counts, cost, cached_in(counted)) if any(counts) else None


def cached_in(counted: Json) -> int:
    details = counted.get("prompt_tokens_details") or {}
    return details.get("cached_tokens") or counted.get("prompt_cache_hit_tokens") or 0


def _tool_call(tool: Json) -> Json:
    function = {name: tool["function"].get(name) for name in ("name", "arguments")}
    signed = {name: tool[name] for name in _SIGNED_TOOL_FIELDS if tool.get(name)}
    return {"id": tool.get("id"), "type": "function", "function": function, **signed}


class Draft:
    """The chunks of a stream, put together as the response that would have come whole."""

    def __init__(self, call: Call) -> None:
        self.text: list[str] = []
        self.choice: Json = {}
        self.about: Json = {}
        self._call = call
        self._reasoning: list[str] = []
        self._refusal: list[str] = []
        self._logprobs: list[Json] = []
        self._tools: list[Json] = []
        self._tools_by_index: dict[int | None, Json] = {}
        self._state: dict[str, list[Json]] = {}

    def add(self, chunk: Json) -> None:
        if not self.about or chunk.get("usage"):
            self.about |= _present(chunk) | {"object": "chat.completion"}
        for choice in (chunk.get("choices") or ())[:1]:
            delta = choice.get("delta") or {}
            text, reasoning = texts_in(delta)
            self.text += [text] * bool(text)
            self._reasoning += [reasoning] * bool(reasoning)
            self._call.stream(text, reasoning)
            if len(delta) > bool(text):
                self._add_extras(delta)
            self._logprobs += (choice.get("logprobs") or {}).get("content") or ()
            if choice.get("finish_reason") or choice.get("error"):
                self.choice = _present(choice) | self.choice

    @property
    def has_begun(self) -> bool:
        return bool(self.text)

    @property
    def has_ended(self) -> bool:
        return bool(self.choice)

    def whole(self) -> Json:
        texts = {"content": self.text, "reasoning_content": self._reasoning, "refusal": self._refusal}
        message = {name: "".join(parts) for name, parts in texts.items()} | {"tool_calls": self._tools, **self._state}
        return self.about | {"choices": [self.choice | {"message": message, "logprobs": {"content": self._logprobs}}]}

    def _add_extras(self, delta: Json) -> None:
        delta = (delta.get("provider_specific_fields") or {}) | _present(delta)
        self._refusal.append(delta.get("refusal") or "")
        for part in delta.get("tool_calls") or ():
            self._add_to_tool_call(part)
        for name in STATE_FIELDS:
            for part in delta.get(name) or ():
                _add_to_blocks(self._state.setdefault(name, []), _present(part))

    def _add_to_tool_call(self, part: Json) -> None:
        """Gemini gives parallel calls one index or none, so a new id starts a new call."""
        tool = self._tools_by_index.get(part.get("index"))
        if tool is None or (part.get("id") and tool["id"] not in (None, part["id"])):
            self._tools.append(tool := {"id": None, "function": {"name": None, "arguments": ""}})
            self._tools_by_index[part.get("index")] = tool
        function = part.get("function") or {}
        tool |= {name: part[name] for name in ("id", *_SIGNED_TOOL_FIELDS) if part.get(name)}
        tool["function"]["name"] = function.get("name") or tool["function"]["name"]
        tool["function"]["arguments"] += function.get("arguments") or ""


def _add_to_blocks(blocks: list[Json], part: Json) -> None:
    """A block of thinking comes in pieces, and its signature closes it."""
    last = blocks[-1] if blocks else {}
    field = next((name for name in ("thinking", "text", "summary") if isinstance(last.get(name), str)), None)
    is_same = all(last.get(name) == part.get(name) for name in ("type", "index"))
    if field and is_same and not last.get("signature"):
        # With the signature, LiteLLM may send all of the thinking again.
        is_repeated = part.get("signature") and part.get(field) == last[field]
        last |= part | {field: last[field] + ("" if is_repeated else part.get(field, ""))}
    else:
        blocks.append(part)
