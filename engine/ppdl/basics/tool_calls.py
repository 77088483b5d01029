"""Reads a result that is an assistant's message, which may call tools."""

import json
from collections.abc import Mapping
from typing import Any

from ppdl.basics.values import as_text


def tool_call(identifier: str, name: str, arguments: str) -> dict[str, Any]:
    return {"id": identifier, "type": "function", "function": {"name": name, "arguments": arguments}}


def calls_in(result: Any) -> tuple[dict[str, Any], ...]:
    """In OpenAI's form. There are none unless the result is a message, and each of its calls names a function."""
    is_message = isinstance(result, Mapping) and result.get("role", "assistant") == "assistant"
    calls = result.get("tool_calls") if is_message else None
    if not isinstance(calls, list | tuple) or not all(map(_names_a_function, calls)):
        return ()
    return tuple(_in_openai_form(call) for call in calls)


def words_in(result: Any) -> Any:
    """The text of an assistant's message. Any other result stays as it is."""
    if not isinstance(result, Mapping) or not isinstance(result.get("content"), str | None):
        return result
    if calls_in(result) or (result.get("role") == "assistant" and "content" in result):
        return result.get("content") or ""
    return result


def meaning_of_calls(result: Any) -> list[str]:
    """The same for messages that ask for the same things, whatever their ids, words, order and spacing."""
    functions = (call["function"] for call in calls_in(result))
    return sorted(f"{function['name']}({_tidied(function['arguments'])})" for function in functions)


def _names_a_function(call: Any) -> bool:
    function = call.get("function") if isinstance(call, Mapping) else None
    return isinstance(function, Mapping) and isinstance(function.get("name"), str)


def _in_openai_form(call: Mapping[str, Any]) -> dict[str, Any]:
    """Other fields stay, since some services sign their calls."""
    function = call["function"]
    return {**call, **tool_call(str(call.get("id") or ""), function["name"], as_text(function.get("arguments") or {}))}


def _tidied(arguments: str) -> str:
    try:
        return json.dumps(json.loads(arguments, parse_float=_number), sort_keys=True, ensure_ascii=False)
    except (ValueError, RecursionError):
        return arguments


def _number(text: str) -> float:
    number = float(text)
    return int(number) if number.is_integer() else number
