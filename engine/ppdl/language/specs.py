"""PDL's types: their JSON Schema, and the check of a value against one."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from ppdl.errors import did_you_mean, quoted, shorten
from ppdl.language.document import Node, read_document
from ppdl.language.source import Source

SCHEMA_SUFFIXES = (".json", ".yaml", ".yml")
_ONLY_IN_SCHEMAS = ("$schema", "$ref", "$defs", "anyOf", "oneOf", "allOf")
_OLD_NAMES = {"str": "string", "int": "integer", "float": "number", "bool": "boolean", "list": "array", "obj": "object"}
_CLASSES: dict[str, tuple[type, ...]] = {
    "string": (str,),
    "integer": (int,),
    "number": (int, float),
    "boolean": (bool,),
    "null": (type(None),),
    "array": (list,),
    "object": (dict,),
}


@dataclass(frozen=True, eq=False)
class Spec:
    schema: dict[str, Any]
    optional: bool = False

    def mismatch(self, value: Any) -> str | None:
        """Why the value does not have this type, or None if it does."""
        # The plain cases spare most programs the import of jsonschema.
        if not self.schema or (self.optional and value is None):
            return None
        if len(self.schema) == 1 and type(value) in _CLASSES.get(str(self.schema.get("type")), ()):
            return None
        from jsonschema.exceptions import best_match

        error = best_match(self._validator.iter_errors(value))
        if error is None:
            return None
        where = f"at {error.json_path.removeprefix('$').removeprefix('.')}, " if error.absolute_path else ""
        reason = error.message.replace(repr(error.instance), quoted(error.instance, 80))
        return where + shorten(reason, 240)

    @cached_property
    def _validator(self) -> Any:
        from jsonschema import Draft202012Validator, validators
        from referencing import Registry

        checker = Draft202012Validator.TYPE_CHECKER.redefine("array", lambda _, value: isinstance(value, list | tuple))
        extend: Any = validators.extend
        # An empty registry keeps a `$ref` from being fetched over the network.
        return extend(Draft202012Validator, type_checker=checker)(self.schema, registry=Registry())


def spec_of(node: Node) -> Spec:
    value = node.value
    if value is None:
        return Spec({})
    if isinstance(value, list):
        if len(value) != 1:
            raise node.place.error("a list type holds exactly one type", "write it as [string]")
        return Spec({"type": "array", "items": _nullable(spec_of(value[0]))})
    if not isinstance(value, dict):
        return Spec({"type": _type_name(node)})
    if value.keys() == {"optional"}:
        return Spec(spec_of(value["optional"]).schema, optional=True)
    if value.keys() == {"object"} and isinstance(value["object"].value, dict):
        return _object(value["object"])
    if "type" in value or ("enum" in value and isinstance(value["enum"].value, list)):
        return _json_schema(node)
    return _object(node)


@lru_cache(maxsize=64)
def spec_in(source: Source) -> Spec:
    """From a text that holds only a type. Other tools write schemas that have no `type` at the top."""
    node = read_document(source)
    if node.value is None:
        raise node.place.error("this schema is empty")
    if isinstance(node.value, dict) and any(key in node.value for key in _ONLY_IN_SCHEMAS):
        return _json_schema(node)
    return spec_of(node)


def is_named_elsewhere(node: Node) -> bool:
    """Whether it is an expression or a file's name, and so gives its type only in a run."""
    return isinstance(node.value, str) and ("${" in node.value or node.value.lower().endswith(SCHEMA_SUFFIXES))


def object_schema(fields: dict[str, Spec]) -> dict[str, Any]:
    return {
        "type": "object",
        "properties": {name: spec.schema for name, spec in fields.items()},
        "required": [name for name, spec in fields.items() if not spec.optional],
        "additionalProperties": False,
    }


def _object(node: Node) -> Spec:
    return Spec(object_schema({name: spec_of(field) for name, field in node.value.items()}))


def _nullable(spec: Spec) -> dict[str, Any]:
    return {"anyOf": [spec.schema, {"type": "null"}]} if spec.optional else spec.schema


def _type_name(node: Node) -> str:
    name = "null" if node.value is None else _OLD_NAMES.get(str(node.value), str(node.value))
    if name not in _CLASSES:
        hint = did_you_mean(name, _CLASSES) or f"the types are {', '.join(_CLASSES)}"
        if is_named_elsewhere(node):
            hint = "an expression or a file can stand only for the whole spec of a block"
        raise node.place.error(f'unknown type "{shorten(name, 40)}"', hint)
    return name


def _json_schema(node: Node) -> Spec:
    schema = node.plain()
    if kind := node.value.get("type"):
        schema["type"] = list(map(_type_name, kind.value)) if isinstance(kind.value, list) else _type_name(kind)
    if schema.keys() - {"type", "description", "enum"}:
        from jsonschema import Draft202012Validator, SchemaError

        try:
            Draft202012Validator.check_schema(schema)
        except SchemaError as error:
            raise node.place.error(f"this is not a valid JSON Schema: {shorten(error.message)}") from None
    return Spec(schema)
