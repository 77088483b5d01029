"""Reads a scripted model's file."""

import functools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.digests import digest
from ppdl.basics.files import read_text
from ppdl.errors import did_you_mean
from ppdl.language.document import Node, read_document
from ppdl.language.source import Source

BLANK = re.compile(r"\$\{ *(\w+) *\}")


@dataclass(frozen=True, slots=True)
class ScriptedReply:
    text: str
    weight: float
    delay: float
    probability: float | None = None
    is_template: bool = False
    tool: str = ""
    """It calls this tool, and the text is the arguments."""


@dataclass(frozen=True, slots=True)
class Rule:
    when: re.Pattern[str] | None
    last: re.Pattern[str] | None
    replies: tuple[ScriptedReply, ...]


@dataclass(frozen=True, slots=True)
class Script:
    path: Path
    rules: tuple[Rule, ...]
    tokens_per_second: float | None
    digest: str
    """Of the file's text."""
    lists: dict[str, tuple[str, ...]]


def read_script(path: Path) -> Script:
    """Raises PdlError."""
    return _parsed(path, read_text(path))


@functools.lru_cache(maxsize=8)
def _parsed(path: Path, text: str) -> Script:
    root = read_document(Source(str(path), text, path.parent), as_written=True)
    if not root.value:
        raise root.place.error("the scripted model's file is empty", 'it needs a list of "rules"')
    fields = _fields(root, "a scripted model", "rules", "delay", "tokens_per_second", "lists")
    delay, speed = _number(fields, "delay") or 0.0, _number(fields, "tokens_per_second")
    if speed == 0:
        raise fields["tokens_per_second"].place.error('"tokens_per_second" must be above 0')
    lists = _named_lists(fields["lists"]) if "lists" in fields else {}
    rules = tuple(_rule(rule, delay, lists) for rule in _list(root, "rules"))
    return Script(path, rules, speed, digest(text, 6), lists)


def _named_lists(node: Node) -> dict[str, tuple[str, ...]]:
    if not isinstance(node.value, dict):
        raise node.place.error('"lists" must be a mapping from names to lists')
    return {name: tuple(_text(item, name) for item in _list(node, name)) for name in node.value}


def _rule(node: Node, delay: float, lists: Iterable[str]) -> Rule:
    fields = _fields(node, "a rule", "when", "last", "replies")
    replies = tuple(_reply(reply, delay) for reply in _list(node, "replies"))
    if not any(reply.weight for reply in replies):
        raise node.place.error("every reply of this rule has weight 0")
    when, last = _pattern(fields, "when"), _pattern(fields, "last")
    known = [*lists, *(name for pattern in (when, last) if pattern for name in pattern.groupindex)]
    for name in (name for reply in replies if reply.is_template for name in BLANK.findall(reply.text)):
        if name not in known:
            raise node.place.error(f'"{name}" is neither a list nor a named group', did_you_mean(name, known))
    return Rule(when, last, replies)


def _reply(node: Node, delay: float) -> ScriptedReply:
    if isinstance(node.value, str):
        return ScriptedReply(node.value, 1.0, delay)
    fields = _fields(node, "a reply", "text", "template", "probability", "weight", "delay", "tool")
    if len(kinds := fields.keys() & {"text", "template", "probability"}) != 1:
        raise node.place.error('a reply needs either "text" or "probability", or else a "template"')
    kind, weight, own_delay = kinds.pop(), _number(fields, "weight"), _number(fields, "delay")
    return ScriptedReply(
        text="" if kind == "probability" else _text(fields[kind], kind),
        weight=1.0 if weight is None else weight,
        delay=delay if own_delay is None else own_delay,
        probability=_number(fields, "probability", most=1),
        is_template=kind == "template",
        tool=_text(fields["tool"], "tool") if "tool" in fields else "",
    )


def _fields(node: Node, what: str, *known: str) -> dict[str, Node]:
    listed = f"its fields are {', '.join(known)}"
    if not isinstance(node.value, dict):
        raise node.place.error(f"{what} must be a mapping", listed)
    for name, place in node.keys.items():
        if name not in known:
            raise place.error(f'unknown field "{name}" in {what}', did_you_mean(name, known) or listed)
    return node.value


def _list(owner: Node, name: str) -> list[Node]:
    node = owner.value.get(name, owner)
    if not isinstance(node.value, list) or not node.value:
        raise node.place.error(f'"{name}" must be a list with at least one entry')
    return node.value


def _text(node: Node, name: str) -> str:
    if not isinstance(node.value, str):
        raise node.place.error(f'"{name}" must be text', "put it in quotes")
    return node.value


def _pattern(fields: dict[str, Node], name: str) -> re.Pattern[str] | None:
    try:
        return re.compile(_text(fields[name], name), re.DOTALL) if name in fields else None
    except re.error as error:
        raise fields[name].place.error(f'"{name}" is not a regular expression: {error}') from None


def _number(fields: dict[str, Node], name: str, most: float = math.inf) -> float | None:
    if name not in fields:
        return None
    try:
        number = float(fields[name].value)
    except (TypeError, ValueError):
        number = math.nan
    if not (math.isfinite(number) and 0 <= number <= most):
        bounds = f"from 0 to {most}" if math.isfinite(most) else "that is not negative"
        raise fields[name].place.error(f'"{name}" must be a number {bounds}')
    return number
