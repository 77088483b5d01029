"""The grammar as a JSON Schema, for editors."""

from typing import Any

from ppdl.language import grammar
from ppdl.language.grammar import Field, Form
from ppdl.language.specs import Spec, object_schema

Schema = dict[str, Any]


def language_schema() -> Schema:
    blocks = [*grammar.BLOCKS.values(), grammar.EMPTY]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "PPDL program",
        "allOf": [_named("block")],
        "definitions": {
            "block": {"anyOf": [_SCALAR, _list(_named("block")), *map(_form, blocks)]},
            "pattern": {"anyOf": [_SCALAR, _form(grammar.PATTERN)]},
        },
    }


_SCALAR: Schema = {"type": ["string", "number", "boolean", "null"]}


def _named(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _mapping(item: Schema) -> Schema:
    return {"type": "object", "additionalProperties": item}


def _form(form: Form) -> Schema:
    specs = {name: Spec(_field(name, field), optional=not field.required) for name, field in form.fields.items()}
    return object_schema(specs)


def _field(name: str, field: Field) -> Schema:
    options = _options(field)
    if name == "lang":
        in_any_case = ("".join(f"[{letter}{letter.upper()}]" for letter in word) for word in field.choices)
        options.append({"type": "string", "pattern": f"^({'|'.join(in_any_case)})$"})
    if field.may_be_empty:
        options.append({"type": "null"})
    return {"description": field.doc, **({} if {} in options else {"anyOf": options})}


def _options(field: Field) -> list[Schema]:
    block, pattern = _named("block"), _named("pattern")
    match field.shape:
        case "block" | "blocks":
            return [block]
        case "named blocks":
            return [_mapping(block)]
        case "object":
            return [_mapping(block), _list(block)]
        case "text":
            return [{"enum": list(field.choices)} if field.choices else {"type": "string"}]
        case "flag":
            return [{"type": "boolean"}]
        case "expressions":
            return [_list({})]
        case "named expressions" | "named types":
            return [_mapping({})]
        case "parser":
            return [{"enum": list(field.choices)}, _form(grammar.REGEX)]
        case "contribute":
            named = {"enum": list(grammar.TARGETS)}
            return [_list({"anyOf": [named, {"type": "string"}, _mapping(_form(grammar.CONTRIBUTION))]})]
        case "retry":
            return [{"type": ["integer", "string"]}, _form(grammar.RETRY)]
        case "join":
            return [_form(grammar.JOIN)]
        case "cases":
            return [_list(_form(grammar.CASE))]
        case "expectations":
            return [_list(_form(grammar.EXPECTATION))]
        case "texts":
            return [_list({"type": "string"})]
        case "tools":
            return [{"type": "string"}, _list({"anyOf": [{"type": "string"}, _form(grammar.TOOL), _form(grammar.MCP)]})]
        case "aggregator":
            return [{"const": "context"}, _form(grammar.FILE)]
        case "pattern":
            return [pattern]
        case "patterns":
            return [_list(pattern)]
        case "named patterns":
            return [_mapping(pattern)]
    return [{}]
