"""Reads a scripted model's file."""

import functools
import hashlib
import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import yaml

from ppdl.errors import PdlError, did_you_mean
from ppdl.files import read_text
from ppdl.models.request import SetupError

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
    digest: str = ""
    """Of the file's text."""
    lists: dict[str, tuple[str, ...]] = field(default_factory=dict)


def read_script(path: Path) -> Script:
    try:
        return _parsed(path, read_text(path))
    except PdlError as error:
        raise SetupError(error.problem.headline, error.problem.hint) from None


@functools.lru_cache(maxsize=8)
def _parsed(path: Path, text: str) -> Script:
    try:
        # Nodes, not values: they know their lines, and keep `true` and `1.50` as they were written.
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise SetupError(f"{path}:{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise SetupError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if root is None:
        raise SetupError(f"{path}:1: the scripted model's file is empty", 'it needs a list of "rules"')
    return replace(_Reader(path).script(root), digest=hashlib.blake2b(text.encode(), digest_size=6).hexdigest())


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._lists: dict[str, tuple[str, ...]] = {}

    def script(self, node: yaml.Node) -> Script:
        fields = self._fields(node, "a scripted model", "rules", "delay", "tokens_per_second", "lists")
        delay = self._number(fields, "delay") or 0.0
        speed = self._number(fields, "tokens_per_second")
        if speed == 0:
            raise self._error(fields["tokens_per_second"], '"tokens_per_second" must be above 0')
        self._lists = self._named_lists(fields["lists"]) if "lists" in fields else {}
        rules = tuple(self._rule(rule, delay) for rule in self._list(node, fields, "rules"))
        return Script(self._path, rules, speed, lists=self._lists)

    def _named_lists(self, node: yaml.Node) -> dict[str, tuple[str, ...]]:
        if not isinstance(node, yaml.MappingNode):
            raise self._error(node, '"lists" must be a mapping from names to lists')
        lists = {str(key.value): value for key, value in node.value}
        return {name: tuple(self._text({name: item}, name) for item in self._list(node, lists, name)) for name in lists}

    def _rule(self, node: yaml.Node, delay: float) -> Rule:
        fields = self._fields(node, "a rule", "when", "last", "replies")
        replies = tuple(self._reply(reply, delay) for reply in self._list(node, fields, "replies"))
        if not any(reply.weight for reply in replies):
            raise self._error(node, "every reply of this rule has weight 0")
        when, last = self._pattern(fields, "when"), self._pattern(fields, "last")
        known = [*self._lists, *(name for pattern in (when, last) if pattern for name in pattern.groupindex)]
        for name in (name for reply in replies if reply.is_template for name in BLANK.findall(reply.text)):
            if name not in known:
                raise self._error(node, f'"{name}" is neither a list nor a named group', did_you_mean(name, known))
        return Rule(when, last, replies)

    def _reply(self, node: yaml.Node, delay: float) -> ScriptedReply:
        if isinstance(node, yaml.ScalarNode):
            return ScriptedReply(node.value, 1.0, delay)
        fields = self._fields(node, "a reply", "text", "template", "probability", "weight", "delay", "tool")
        if len(kinds := fields.keys() & {"text", "template", "probability"}) != 1:
            raise self._error(node, 'a reply needs either "text" or "probability", or else a "template"')
        weight, own_delay = self._number(fields, "weight"), self._number(fields, "delay")
        return ScriptedReply(
            "" if "probability" in fields else self._text(fields, kinds.pop()),
            1.0 if weight is None else weight,
            delay if own_delay is None else own_delay,
            self._number(fields, "probability", most=1),
            "template" in fields,
            self._text(fields, "tool") if "tool" in fields else "",
        )

    def _fields(self, node: yaml.Node, what: str, *known: str) -> dict[str, yaml.Node]:
        listed = f"its fields are {', '.join(known)}"
        if not isinstance(node, yaml.MappingNode):
            raise self._error(node, f"{what} must be a mapping", listed)
        fields = {}
        for key, value in node.value:
            if key.value not in known:
                raise self._error(
                    key, f'unknown field "{key.value}" in {what}', did_you_mean(key.value, known) or listed
                )
            if key.value in fields:
                raise self._error(key, f'"{key.value}" is given twice')
            fields[key.value] = value
        return fields

    def _list(self, owner: yaml.Node, fields: dict[str, yaml.Node], name: str) -> list[yaml.Node]:
        node = fields.get(name)
        if not isinstance(node, yaml.SequenceNode) or not node.value:
            raise self._error(node or owner, f'"{name}" must be a list with at least one entry')
        return list(node.value)

    def _text(self, fields: dict[str, yaml.Node], name: str) -> str:
        if not isinstance(fields[name], yaml.ScalarNode):
            raise self._error(fields[name], f'"{name}" must be text', "put it in quotes")
        return str(fields[name].value)

    def _pattern(self, fields: dict[str, yaml.Node], name: str) -> re.Pattern[str] | None:
        try:
            return re.compile(self._text(fields, name), re.DOTALL) if name in fields else None
        except re.error as error:
            raise self._error(fields[name], f'"{name}" is not a regular expression: {error}') from None

    def _number(self, fields: dict[str, yaml.Node], name: str, most: float = math.inf) -> float | None:
        if name not in fields:
            return None
        try:
            number = float(fields[name].value)
        except (TypeError, ValueError):
            number = math.nan
        if not (math.isfinite(number) and 0 <= number <= most):
            bounds = f"from 0 to {most}" if math.isfinite(most) else "that is not negative"
            raise self._error(fields[name], f'"{name}" must be a number {bounds}')
        return number

    def _error(self, node: yaml.Node, message: str, hint: str = "") -> SetupError:
        return SetupError(f"{self._path}:{node.start_mark.line + 1}: {message}", hint)
