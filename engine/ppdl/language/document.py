"""YAML text as a tree of nodes that know their places, with aliases and merge keys resolved."""

import contextlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ppdl.basics.files import read_text
from ppdl.errors import quoted
from ppdl.language.source import Place, Source
from ppdl.language.yaml_errors import MAX_NESTING, TOO_DEEP, explain

MAX_ALIASED_NODES = 200_000

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_RESOLVER: Any = yaml.resolver.Resolver()
_TAG = "tag:yaml.org,2002:"
_TYPED_TAGS = {f"{_TAG}{name}" for name in ("null", "bool", "int", "float")}
# Dates stay text, as they would in JSON.
_TEXT_TAGS = {"!", *(f"{_TAG}{name}" for name in ("str", "timestamp", "value", "merge"))}
_AS_TEXT: dict[str, Any] = {"parse_int": str, "parse_float": str}
_JSON_EXPONENT = re.compile(r"-?\d+(\.\d+)?[eE][-+]?\d+")


@dataclass(slots=True, eq=False)
class Node:
    """`value` is a scalar, a list of nodes, or a dict from scalars to nodes."""

    value: Any
    place: Place
    keys: dict[Any, Place] = field(default_factory=dict)
    size: int = 1
    height: int = 1

    def plain(self) -> Any:
        if isinstance(self.value, list):
            return [item.plain() for item in self.value]
        if isinstance(self.value, dict):
            return {key: item.plain() for key, item in self.value.items()}
        return self.value


def read_document(source: Source, last_key_wins: bool = False, as_written: bool = False) -> Node:
    """With `as_written`, every scalar is text, so that `true` and `1.50` keep their spelling."""
    try:
        return _Composer(source, last_key_wins, as_written).document()
    except yaml.YAMLError as error:
        # YAML has no pairs of surrogates, long keys or raw control characters, and JSON has.
        with contextlib.suppress(ValueError, RecursionError):
            parsed = json.loads(source.text, parse_constant=str, **(_AS_TEXT if as_written else {}))
            return _node_of(parsed, Place(source, 1, 1, len(source.lines)), 1)
        raise explain(error, source) from None


def _node_of(value: Any, place: Place, depth: int) -> Node:
    if depth > MAX_NESTING:
        raise place.error(TOO_DEEP)
    if isinstance(value, dict):
        items = {key: _node_of(item, place, depth + 1) for key, item in value.items()}
        return Node(items, place, dict.fromkeys(value, place))
    return Node([_node_of(item, place, depth + 1) for item in value] if isinstance(value, list) else value, place)


def describe(node: Node) -> str:
    if isinstance(node.value, list | dict):
        return "a list" if isinstance(node.value, list) else "a mapping"
    return "nothing" if node.value is None else quoted(node.value, 40)


def read_mapping(path: Path) -> Node:
    """A file of `name: value` entries. An empty one has none."""
    return as_mapping(read_document(Source(str(path), read_text(path), path.parent)))


def as_mapping(node: Node) -> Node:
    if not isinstance(node.value, dict | None):
        raise node.place.error(f"expected a mapping, not {describe(node)}", 'write it as "name: value"')
    return node if node.value else Node({}, node.place)


class _Composer:
    """Builds on the parser's events, since PyYAML's own composer has no limits and lets duplicate keys pass."""

    def __init__(self, source: Source, last_key_wins: bool, as_written: bool) -> None:
        self._last_key_wins, self._as_written = last_key_wins, as_written
        self._source = source
        self._events: Iterator[Any] = yaml.parse(source.text, _Loader)
        self._anchors: dict[str, Node] = {}
        self._aliased = 0
        self._is_json = source.name.lower().endswith(".json")

    def document(self) -> Node:
        found = Node(None, Place(self._source, 1, 1, 1))
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), 1)
                if node.value is not None and found.value is not None:
                    hint = 'remove this "---", or move what follows it to a file of its own'
                    raise self._place(event).error("the file holds more than one YAML document", hint)
                found = found if node.value is None else node
        return found

    def _place(self, event: Any) -> Place:
        start = event.start_mark
        return Place(self._source, start.line + 1, start.column + 1, event.end_mark.line + 1)

    def _node(self, event: Any, depth: int) -> Node:
        place = self._place(event)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), place, depth)
        if depth > MAX_NESTING:
            raise place.error(TOO_DEEP)
        if isinstance(event, yaml.ScalarEvent):
            node = Node(event.value if self._as_written else self._scalar(event, place), place)
        else:
            children = []
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                children.append(self._node(inner, depth + 1))
            is_list = isinstance(event, yaml.SequenceStartEvent)
            node = Node(children, place) if is_list else _mapping(children, place, self._last_key_wins)
            node.size += sum(child.size for child in children)
            node.height += max((child.height for child in children), default=0)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _alias(self, name: str, place: Place, depth: int) -> Node:
        if name not in self._anchors:
            hint = 'if this is text that starts with "*", put it in quotes'
            raise place.error(f'the alias "*{name}" names no anchor that ends before it', hint)
        self._aliased += self._anchors[name].size
        if self._aliased > MAX_ALIASED_NODES:
            raise place.error(f"aliases expand past the limit of {MAX_ALIASED_NODES:,} values")
        if depth + self._anchors[name].height - 1 > MAX_NESTING:
            raise place.error(TOO_DEEP)
        return self._anchors[name]

    def _scalar(self, event: Any, place: Place) -> Any:
        if self._is_json and event.implicit[0] and _JSON_EXPONENT.fullmatch(event.value):
            return float(event.value)  # YAML 1.1 would read 1e5 as text
        tag = event.tag or _RESOLVER.resolve(yaml.ScalarNode, event.value, event.implicit)
        if tag in _TEXT_TAGS:
            return event.value
        if tag not in _TYPED_TAGS:
            raise place.error(f'unknown YAML tag "{tag}"', 'if this is text that starts with "!", put it in quotes')
        try:
            return yaml.constructor.SafeConstructor().construct_document(yaml.ScalarNode(tag, event.value))
        except (ValueError, KeyError, IndexError):
            raise place.error(f"this is not a valid {tag.removeprefix(_TAG)}", "put text in quotes") from None


def _mapping(children: list[Node], place: Place, last_key_wins: bool) -> Node:
    node = Node({}, place)
    own: dict[Any, Place] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if isinstance(key.value, list | dict):
            raise key.place.error("a key must be a single value", 'if this is text that starts with "{", quote it')
        if key.value == "<<":
            _merge(node, value)
            continue
        if key.value in own and not last_key_wins:
            hint = f'the first is on line {own[key.value].line}; if this starts a new block, put "- " before it'
            raise key.place.error(f'duplicate key "{key.value}"', hint)
        node.value[key.value] = value
        node.keys[key.value] = own[key.value] = key.place
    return node


def _merge(node: Node, merged: Node) -> None:
    for other in merged.value if isinstance(merged.value, list) else [merged]:
        if not isinstance(other.value, dict):
            raise other.place.error('"<<" merges only mappings')
        for key, value in other.value.items():
            node.value.setdefault(key, value)
            node.keys.setdefault(key, other.keys[key])
