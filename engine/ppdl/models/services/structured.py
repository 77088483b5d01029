"""Asks for JSON of a given schema, within the limits that services set."""

import json
from typing import Any

_WRAPPER = "value"
_DEFINITIONS = ("$defs", "definitions")
_SCALARS = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "null"}
_NEVER_STRICT = {"allOf", "oneOf", "not", "if", "dependentRequired", "dependentSchemas", "patternProperties"}


def response_format(schema: dict[str, Any]) -> dict[str, Any]:
    is_wrapped, schema = schema.get("type") != "object", _with_types(schema)
    if is_wrapped:
        # OpenAI wants an object at the root. References start from there, so definitions move up.
        definitions: dict[str, Any] = {name: schema[name] for name in _DEFINITIONS if name in schema}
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


def _with_types(schema: Any) -> Any:
    """OpenAI wants a type also beside a list of values."""
    if not isinstance(schema, dict):
        return schema
    typed = dict(schema)
    for name in schema.keys() & {"properties", *_DEFINITIONS}:
        typed[name] = {key: _with_types(inner) for key, inner in schema[name].items()}
    for name in schema.keys() & {"items", "anyOf"}:
        inner = schema[name]
        typed[name] = list(map(_with_types, inner)) if isinstance(inner, list) else _with_types(inner)
    values = schema.get("enum", [schema["const"]] if "const" in schema else [])
    kinds = list(dict.fromkeys(_SCALARS.get(type(value)) for value in values))
    if kinds and all(kinds) and "type" not in schema:
        typed["type"] = kinds[0] if len(kinds) == 1 else kinds
    return typed


def _is_strict(schema: Any) -> bool:
    if not isinstance(schema, dict) or schema.keys() & _NEVER_STRICT:
        return False
    if not all(_is_strict(inner) for name in _DEFINITIONS for inner in schema.get(name, {}).values()):
        return False
    if "$ref" in schema:
        return len(schema) == 1
    if "anyOf" in schema:
        return all(map(_is_strict, schema["anyOf"]))
    kinds = schema.get("type")
    return all(_is_strict_as(kind, schema) for kind in (kinds if isinstance(kinds, list) else [kinds]))


def _is_strict_as(kind: Any, schema: dict[str, Any]) -> bool:
    if kind == "object":
        fields = schema.get("properties", {})
        closed = schema.get("additionalProperties") is False and set(schema.get("required", ())) == set(fields)
        return closed and all(map(_is_strict, fields.values()))
    return _is_strict(schema.get("items")) if kind == "array" else kind in _SCALARS.values()
