"""Asks for JSON of a given schema, within the limits that services set."""

import json
from typing import Any

_WRAPPER = "value"


def response_format(schema: dict[str, Any]) -> dict[str, Any]:
    if schema.get("type") != "object":
        # OpenAI wants an object at the root. References start from there, so definitions move up.
        definitions: dict[str, Any] = {name: schema[name] for name in ("$defs", "definitions") if name in schema}
        inner = {name: value for name, value in schema.items() if name not in definitions}
        schema = {
            "type": "object",
            "properties": {_WRAPPER: inner},
            "required": [_WRAPPER],
            "additionalProperties": False,
            **definitions,
        }
    return {"type": "json_schema", "json_schema": {"name": "reply", "schema": schema, "strict": _is_strict(schema)}}


def unwrap(text: str, schema: dict[str, Any]) -> str:
    """The JSON that was asked for, without the object that `response_format` put around it."""
    if schema.get("type") == "object":
        return text
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return text
    wrapped = isinstance(value, dict) and list(value) == [_WRAPPER]
    return json.dumps(value[_WRAPPER], ensure_ascii=False) if wrapped else text


def _is_strict(schema: Any) -> bool:
    if not isinstance(schema, dict):
        return False
    if "anyOf" in schema:
        return all(map(_is_strict, schema["anyOf"]))
    if schema.get("type") == "object":
        fields = schema.get("properties", {})
        closed = schema.get("additionalProperties") is False and set(schema.get("required", ())) == set(fields)
        return closed and all(map(_is_strict, fields.values()))
    if schema.get("type") == "array":
        return _is_strict(schema.get("items"))
    return schema.get("type") in ("string", "number", "integer", "boolean", "null")
