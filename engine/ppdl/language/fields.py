"""Checks a YAML mapping against a form of the grammar, and hands out its fields."""

from collections.abc import Callable
from typing import Any, TypeVar

from ppdl.errors import did_you_mean, shorten
from ppdl.language.document import Node, describe
from ppdl.language.expressions import Expression, expression_of
from ppdl.language.grammar import BLOCKS, Field, Form

T = TypeVar("T")

_LISTS = ("expressions", "contribute", "cases", "expectations", "patterns", "texts")
_MAPPINGS = ("named blocks", "named expressions", "named types", "named patterns", "join")
_CLASSES: dict[str, tuple[type | tuple[type, ...], str]] = {
    "text": (str, "text"),
    "flag": (bool, "true or false"),
    "object": ((list, dict), "a mapping or a list"),
    **dict.fromkeys(_LISTS, (list, "a list")),
    **dict.fromkeys(_MAPPINGS, (dict, "a mapping")),
}


class Fields:
    """A field that is left empty counts as absent."""

    def __init__(self, node: Node, form: Form) -> None:
        if not isinstance(node.value, dict):
            raise node.place.error(f"{form.name} must be a mapping, not {describe(node)}")
        self.nodes: dict[str, Node] = node.value
        self.places = node.keys
        for name, value in self.nodes.items():
            if name not in form.fields:
                expression_of(Node(name, node.keys[name]))  # explains a key that is half of an expression
                raise node.keys[name].error(f'unknown field "{shorten(str(name), 40)}"', _hint(name, form))
            _check(name, value, form.fields[name])
        for name, field in form.fields.items():
            if field.required and name not in self.nodes:
                raise node.place.error(f'{form.name} needs "{name}"', f"{name}: {field.doc}")

    def node(self, name: str) -> Node | None:
        node = self.nodes.get(name)
        return None if node is None or node.value is None else node

    def value(self, name: str, default: Any = None) -> Any:
        node = self.node(name)
        return node.value if node else default

    def read(self, name: str, reader: Callable[[Node], T]) -> T | None:
        """What the reader makes of a field, if it is there."""
        node = self.node(name)
        return reader(node) if node else None

    def expression(self, name: str) -> Expression | None:
        return self.read(name, expression_of)

    def expressions(self, *names: str) -> dict[str, Expression]:
        return {name: expression_of(node) for name in names or self.nodes if (node := self.node(name))}


def _check(name: str, node: Node, field: Field) -> None:
    if node.value is None and field.may_be_empty:
        return
    if field.shape in _CLASSES and not isinstance(node.value, _CLASSES[field.shape][0]):
        hint = "put it in quotes" if field.shape == "text" and node.value is not None else ""
        raise node.place.error(f'"{name}" must be {_CLASSES[field.shape][1]}, not {describe(node)}', hint)
    if field.choices and isinstance(node.value, str):
        word = node.value.lower() if name == "lang" else node.value
        if word not in field.choices:
            hint = did_you_mean(word, field.choices) or f"choose from {', '.join(field.choices)}"
            raise node.place.error(f'"{name}" cannot be "{shorten(node.value, 40)}"', hint)


def _hint(name: Any, form: Form) -> str:
    if "defs" not in form.fields:
        return did_you_mean(name, form.fields) or f"{form.name} may have {', '.join(form.fields)}"
    if name in BLOCKS:
        return f'this is already {form.name}; to start another, put "- " before "{name}" in a list'
    owners = [f'"{keyword}"' for keyword, other in BLOCKS.items() if name in other.fields]
    if owners:
        return f'"{name}" goes with {" or ".join(owners)}'
    if close := did_you_mean(name, [*form.fields, *BLOCKS]):
        return close
    if "model" in form.fields:
        return 'a setting for the provider goes under "parameters"'
    return 'text that holds ": " needs quotes, and a plain mapping goes under "data"'
