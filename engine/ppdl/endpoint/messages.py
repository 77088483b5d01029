"""Anthropic's Messages API."""

import json
from collections.abc import Iterator
from typing import Any

from ppdl.basics.tool_calls import tool_call
from ppdl.endpoint.protocol import (
    Answered,
    Asked,
    Event,
    Json,
    Refusal,
    as_content,
    cannot_carry,
    picked,
    refuse_others,
    tool_result,
    without_nulls,
)

_PASSED_ON = ("max_tokens", "temperature", "top_p", "top_k", "thinking")
_TRANSLATED = (
    "system",
    "messages",
    "stop_sequences",
    "tools",
    "tool_choice",
    "metadata",
    "output_config",
    "output_format",
)
_THOUGHTS = ("thinking", "redacted_thinking")
_CHOICES = {"auto": "auto", "any": "required", "none": "none"}
_ERRORS = {
    401: "authentication_error",
    402: "billing_error",
    403: "permission_error",
    404: "not_found_error",
    413: "request_too_large",
    429: "rate_limit_error",
    500: "api_error",
    502: "api_error",
    503: "overloaded_error",
    504: "timeout_error",
}


class Messages:
    def read(self, body: Json) -> Asked:
        refuse_others(body, (*_PASSED_ON, *_TRANSLATED, "model", "stream"), "in a request", {"service_tier": "auto"})
        messages = [{"role": "system", "content": as_content(_parts_of(body["system"]))}] if body.get("system") else []
        for message in body["messages"]:
            blocks = _blocks_in(message["content"])
            messages += [_of_assistant(blocks)] if message["role"] == "assistant" else _of_user(blocks, message["role"])
        return Asked("anthropic", body["model"], tuple(messages), _parameters_of(body))

    def whole(self, answered: Answered, body: Json) -> Json:
        reply = answered.reply
        content = [
            picked(block, ("type", "thinking", "signature", "data")) for block in reply.state.get("thinking_blocks", ())
        ]
        content += [{"type": "text", "text": reply.text}] if reply.text or not reply.tool_calls else []
        content += [_tool_use_of(call) for call in reply.tool_calls]
        usage, reason = reply.single_usage, "tool_use" if reply.tool_calls else "end_turn"
        return {
            "id": f"msg_{answered.name}",
            "type": "message",
            "role": "assistant",
            "model": body["model"],
            "content": content,
            "stop_reason": "max_tokens" if reply.finish_reason == "length" else reason,
            "stop_sequence": None,
            "usage": {
                "input_tokens": usage.prompt_tokens - usage.cached_tokens,
                "cache_read_input_tokens": usage.cached_tokens,
                "output_tokens": usage.completion_tokens,
            },
            **answered.further,
        }

    def events(self, answered: Answered, body: Json) -> Iterator[Event]:
        for kind, fields in _steps_of(self.whole(answered, body), answered.further):
            yield kind, {"type": kind, **fields}

    def error(self, refusal: Refusal) -> Json:
        kind = _ERRORS.get(refusal.status, "invalid_request_error")
        opening = "prompt is too long: " if refusal.code == "context_length_exceeded" else ""  # clients look for it
        return {"type": "error", "error": {"type": kind, "message": f"{opening}{refusal}"}}

    def error_event(self, refusal: Refusal) -> Event:
        return "error", self.error(refusal)


def _blocks_in(content: Any) -> list[Json]:
    return [{"type": "text", "text": content}] if isinstance(content, str) else list(content)


def _parts_of(content: Any) -> list[Json]:
    return [_part_of(block) | picked(block, ["cache_control"]) for block in _blocks_in(content)]


def _part_of(block: Json) -> Json:
    kind, source = block["type"], block.get("source") or {}
    if kind == "text":
        return {"type": "text", "text": block["text"]}
    data = f"data:{source.get('media_type')};base64,{source.get('data')}"
    if kind == "image" and source["type"] in ("base64", "url"):
        return {"type": "image_url", "image_url": {"url": source.get("url", data)}}
    if kind == "document" and source["type"] == "base64":
        refuse_others(block, ("type", "source", "cache_control"), "of a document")
        return {"type": "file", "file": {"file_data": data}}
    origin = f' from a source of the type "{source["type"]}"' if source else ""
    raise cannot_carry(f'a block of the type "{kind}"{origin}')


def _of_assistant(blocks: list[Json]) -> Json:
    calls = [block for block in blocks if block["type"] == "tool_use"]
    thoughts = [without_nulls(block) for block in blocks if block["type"] in _THOUGHTS]
    said = [block for block in blocks if block["type"] not in ("tool_use", *_THOUGHTS)]
    message: Json = {"role": "assistant", "content": as_content(_parts_of(said))}
    if calls:
        message["tool_calls"] = [tool_call(call["id"], call["name"], json.dumps(call["input"])) for call in calls]
    return message | {"thinking_blocks": thoughts} if thoughts else message


def _of_user(blocks: list[Json], role: str) -> list[Json]:
    messages, parts = [], []
    for block in blocks:
        if block["type"] != "tool_result":
            parts += _parts_of([block])
            continue
        result = _parts_of(block.get("content") or "")
        if block.get("is_error"):  # the chat form has no field for it
            result = [{"type": "text", "text": "Error:"}, *result]
        message, others = tool_result(block["tool_use_id"], result)
        messages.append(message | picked(block, ["cache_control"]))
        parts += others
    return [*messages, {"role": role, "content": as_content(parts)}] if parts else messages


def _parameters_of(body: Json) -> Json:
    output, metadata, choice = (
        body.get("output_config") or {},
        body.get("metadata") or {},
        body.get("tool_choice") or {},
    )
    refuse_others(output, ("format", "effort"), 'under "output_config"')
    form = output.get("format") or body.get("output_format")
    named = {"type": "function", "function": {"name": choice.get("name")}}
    translated = {
        "stop": body.get("stop_sequences") or None,
        "tools": [_tool_of(tool) for tool in body.get("tools") or ()] or None,
        "tool_choice": _CHOICES.get(choice["type"], named) if choice else None,
        "parallel_tool_calls": False if choice.get("disable_parallel_tool_use") else None,
        "response_format": form and {"type": "json_schema", "json_schema": {"name": "reply", "schema": form["schema"]}},
        "reasoning_effort": output.get("effort"),
        "user": metadata.get("user_id"),
    }
    return picked(body, _PASSED_ON) | without_nulls(translated)


def _tool_of(tool: Json) -> Json:
    if tool.get("type") not in (None, "custom"):
        raise cannot_carry(f'a tool of the type "{tool["type"]}"')
    refuse_others(tool, ("type", "name", "description", "input_schema", "strict", "cache_control"), "of a tool")
    function = picked(tool, ("name", "description", "strict")) | {"parameters": tool["input_schema"]}
    return {"type": "function", "function": function} | picked(tool, ["cache_control"])


def _tool_use_of(call: Json) -> Json:
    function = call["function"]
    try:
        arguments = json.loads(function["arguments"] or "{}")
    except ValueError:
        arguments = None
    if not isinstance(arguments, dict):
        raise Refusal(f'the model called "{function["name"]}" with arguments that are no JSON object', 502)
    return {"type": "tool_use", "id": call["id"], "name": function["name"], "input": arguments}


def _steps_of(whole: Json, further: Json) -> Iterator[tuple[str, Json]]:
    begun = whole | {"content": [], "stop_reason": None, "usage": whole["usage"] | {"output_tokens": 0}}
    yield "message_start", {"message": begun}
    for index, block in enumerate(whole["content"]):
        empty, deltas = _pieces_of(block)
        yield "content_block_start", {"index": index, "content_block": block | empty}
        yield from (("content_block_delta", {"index": index, "delta": delta}) for delta in deltas)
        yield "content_block_stop", {"index": index}
    ending = {"stop_reason": whole["stop_reason"], "stop_sequence": None}
    yield "message_delta", {"delta": ending, "usage": whole["usage"], **further}
    yield "message_stop", {}


def _pieces_of(block: Json) -> tuple[Json, list[Json]]:
    """What the block lacks when it starts, and the deltas that fill it."""
    if block["type"] == "tool_use":
        return {"input": {}}, [{"type": "input_json_delta", "partial_json": json.dumps(block["input"])}]
    fields = [name for name in ("text", "thinking", "signature") if name in block]
    return dict.fromkeys(fields, ""), [{"type": f"{name}_delta", name: block[name]} for name in fields]
