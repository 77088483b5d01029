"""OpenAI's Responses API."""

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
    openai_error,
    picked,
    refuse_others,
    tool_result,
    without_nulls,
)
from ppdl.endpoint.remembered import Remembered
from ppdl.events.types import Reply

_PASSED_ON = (
    "temperature",
    "top_p",
    "parallel_tool_calls",
    "service_tier",
    "user",
    "safety_identifier",
    "prompt_cache_key",
)
_TRANSLATED = ("instructions", "input", "max_output_tokens", "tools", "tool_choice", "text", "reasoning")
_OURS = ("model", "stream", "stream_options", "store", "previous_response_id", "metadata")
# The gateway itself hands a model's reasoning back to it.
_USUAL = {"truncation": "disabled", "background": False, "include": ["reasoning.encrypted_content"]}
_ECHOED = ("instructions", "metadata", "previous_response_id", "temperature", "top_p", "max_output_tokens", "text")


class Responses:
    def __init__(self) -> None:
        self._remembered = Remembered()

    def read(self, body: Json) -> Asked:
        refuse_others(body, (*_PASSED_ON, *_TRANSLATED, *_OURS), "in a request", _USUAL)
        items = [*self._remembered.items_up_to(body.get("previous_response_id")), *_input_of(body)]
        system = [{"role": "system", "content": body["instructions"]}] if body.get("instructions") else []
        return Asked("openai", body["model"], (*system, *_messages_of(items)), _parameters_of(body))

    def whole(self, answered: Answered, body: Json) -> Json:
        reply, identifier = answered.reply, f"resp_{answered.name}"
        usage, output = reply.single_usage, _output_of(reply, answered.name)
        if body.get("store") is not False:
            self._remembered.keep(identifier, body.get("previous_response_id"), [*_input_of(body), *output])
        is_cut_off = reply.finish_reason == "length"
        return {
            "id": identifier,
            "object": "response",
            "created_at": answered.created,
            "model": body["model"],
            "error": None,
            "status": "incomplete" if is_cut_off else "completed",
            "incomplete_details": {"reason": "max_output_tokens"} if is_cut_off else None,
            "output": output,
            "parallel_tool_calls": True,
            "tool_choice": "auto",
            "tools": [],
            **picked(body, (*_ECHOED, "parallel_tool_calls", "tool_choice", "tools")),
            "usage": {
                "input_tokens": usage.prompt_tokens,
                "input_tokens_details": {"cached_tokens": usage.cached_tokens, "cache_write_tokens": 0},
                "output_tokens": usage.completion_tokens,
                "output_tokens_details": {"reasoning_tokens": 0},
                "total_tokens": usage.tokens,
            },
            **answered.further,
        }

    def events(self, answered: Answered, body: Json) -> Iterator[Event]:
        for number, (kind, fields) in enumerate(_steps_of(self.whole(answered, body))):
            yield f"response.{kind}", {"type": f"response.{kind}", "sequence_number": number, **fields}

    def error(self, refusal: Refusal) -> Json:
        return openai_error(refusal)

    def error_event(self, refusal: Refusal) -> Event:
        """OpenAI's SDK raises only for one that also has the field `error`."""
        document = openai_error(refusal)
        return "error", {**document["error"], "type": "error", "sequence_number": 0, **document}


def _input_of(body: Json) -> list[Json]:
    given = body.get("input") or []
    return [{"role": "user", "content": given}] if isinstance(given, str) else list(given)


def _messages_of(items: list[Json]) -> list[Json]:
    messages: list[Json] = []
    shown: list[Json] = []
    for item in items:
        kind = item.get("type") or "message"
        if shown and kind != "function_call_output":
            messages.append({"role": "user", "content": shown})
            shown = []
        if kind == "message":
            role = "system" if item["role"] == "developer" else item["role"]  # only OpenAI knows that role
            messages.append({"role": role, "content": as_content(_parts_of(item["content"]))})
        elif kind == "function_call":
            if not messages or messages[-1]["role"] != "assistant":
                messages.append({"role": "assistant", "content": ""})
            messages[-1].setdefault("tool_calls", []).append(
                tool_call(item["call_id"], item["name"], item["arguments"])
            )
        elif kind == "function_call_output":
            message, others = tool_result(item["call_id"], _parts_of(item["output"]))
            messages.append(message)
            shown += others
        else:
            raise cannot_carry(f'an input item of the type "{kind}"')
    return [*messages, {"role": "user", "content": shown}] if shown else messages


def _parts_of(content: Any) -> list[Json]:
    return [{"type": "text", "text": content}] if isinstance(content, str) else [_part_of(part) for part in content]


def _part_of(part: Json) -> Json:
    kind = part["type"]
    if part.get("file_id") or part.get("file_url"):
        raise cannot_carry('a "file_id" or "file_url"')
    if kind in ("input_text", "output_text"):
        return {"type": "text", "text": part["text"]}
    if kind == "input_image":
        return {"type": "image_url", "image_url": {"url": part["image_url"], **picked(part, ["detail"])}}
    if kind == "input_file":
        return {"type": "file", "file": picked(part, ("file_data", "filename"))}
    raise cannot_carry(f'a part of the type "{kind}"')


def _parameters_of(body: Json) -> Json:
    text, reasoning, choice = body.get("text") or {}, body.get("reasoning") or {}, body.get("tool_choice")
    refuse_others(text, ("format", "verbosity"), 'under "text"')
    refuse_others(reasoning, ["effort"], 'under "reasoning"')
    if isinstance(choice, dict):
        if choice["type"] != "function":
            raise cannot_carry(f'a "tool_choice" of the type "{choice["type"]}"')
        choice = {"type": "function", "function": {"name": choice["name"]}}
    translated = {
        "max_tokens": body.get("max_output_tokens"),
        "tools": [_tool_of(tool) for tool in body.get("tools") or ()] or None,
        "tool_choice": choice,
        "response_format": _format_of(text.get("format") or {"type": "text"}),
        "verbosity": text.get("verbosity"),
        "reasoning_effort": reasoning.get("effort"),
    }
    return picked(body, _PASSED_ON) | without_nulls(translated)


def _tool_of(tool: Json) -> Json:
    if tool["type"] != "function":
        raise cannot_carry(f'a tool of the type "{tool["type"]}"')
    fields = ("name", "description", "parameters", "strict")
    refuse_others(tool, ("type", *fields), "of a tool", {"defer_loading": False})
    return {"type": "function", "function": picked(tool, fields)}


def _format_of(form: Json) -> Json | None:
    if form["type"] == "json_schema":
        return {"type": "json_schema", "json_schema": picked(form, ("name", "description", "schema", "strict"))}
    return None if form["type"] == "text" else form


def _output_of(reply: Reply, name: str) -> list[Json]:
    output: list[Json] = []
    if reply.text or not reply.tool_calls:
        part = {"type": "output_text", "text": reply.text, "annotations": [], "logprobs": []}
        output.append({"type": "message", "id": f"msg_{name}", "role": "assistant", "content": [part]})
    for place, call in enumerate(reply.tool_calls):
        output.append({"type": "function_call", "id": f"fc_{name}{place}", "call_id": call["id"], **call["function"]})
    return [item | {"status": "completed"} for item in output]


def _steps_of(whole: Json) -> Iterator[tuple[str, Json]]:
    begun = {"response": whole | {"status": "in_progress", "output": [], "usage": None, "incomplete_details": None}}
    yield from (("created", begun), ("in_progress", begun))
    for index, item in enumerate(whole["output"]):
        place = {"output_index": index, "item_id": item["id"]}
        empty: Json = {"content": []} if item["type"] == "message" else {"arguments": ""}
        yield "output_item.added", {"output_index": index, "item": item | empty | {"status": "in_progress"}}
        if item["type"] == "message":
            (part,), place = item["content"], place | {"content_index": 0}
            yield "content_part.added", place | {"part": part | {"text": ""}}
            yield "output_text.delta", place | {"delta": part["text"], "logprobs": []}
            yield "output_text.done", place | {"text": part["text"], "logprobs": []}
            yield "content_part.done", place | {"part": part}
        else:
            yield "function_call_arguments.delta", place | {"delta": item["arguments"]}
            yield "function_call_arguments.done", place | picked(item, ("name", "arguments"))
        yield "output_item.done", {"output_index": index, "item": item}
    yield whole["status"], {"response": whole}
