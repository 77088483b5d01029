"""Reads the parts of blocks that hold no blocks themselves: joins, parsers, patterns and the like."""

import re

from ppdl.errors import did_you_mean, quoted
from ppdl.language import grammar
from ppdl.language.document import Node, describe
from ppdl.language.expressions import Expression, expression_of
from ppdl.language.fields import Fields
from ppdl.language.parsers.readers import READERS, Parser, regex_reader
from ppdl.language.source import Place
from ppdl.language.specs import spec_of
from ppdl.language.syntax import Aggregator, Contribution, Expectation, Join, Pattern, ToolEntry


def join_of(node: Node | None) -> Join:
    if node is None:
        return Join("text")
    fields = Fields(node, grammar.JOIN)
    reducer = fields.expression("reduce")
    form = fields.value("as", "reduce" if reducer else "text")
    if (form == "reduce") != (reducer is not None):
        raise node.place.error('"as: reduce" and "reduce: FUNCTION" go together')
    if form != "text" and fields.node("with"):
        raise fields.places["with"].error(f'"with" separates texts, so it cannot go with "as: {form}"')
    return Join(form, fields.value("with", ""), reducer)


def parser_of(node: Node) -> Parser:
    if isinstance(node.value, str):
        return Parser(node.value, READERS[node.value], node.place)
    if isinstance(node.value, dict) and "pdl" in node.value:
        raise node.keys["pdl"].error('"parser: {pdl: …}" is not supported', "pass the text to a function instead")
    fields = Fields(node, grammar.REGEX)
    try:
        pattern = re.compile(fields.value("regex"), re.MULTILINE)
    except re.error as error:
        raise fields.nodes["regex"].place.error(f"bad regular expression: {error}") from None
    groups = None
    if (spec := fields.node("spec")) and "properties" in (schema := spec_of(spec).schema):
        groups = tuple(schema["properties"])
        for name in groups:
            if name not in pattern.groupindex:
                hint = did_you_mean(name, pattern.groupindex) or f"write the group as (?P<{name}>…)"
                raise spec.place.error(f'the regular expression has no group named "{name}"', hint)
    return Parser("regex", regex_reader(pattern, fields.value("mode", "fullmatch"), groups), node.place)


def retry_of(node: Node) -> dict[str, Expression]:
    if isinstance(node.value, dict):
        return Fields(node, grammar.RETRY).expressions()
    if type(node.value) is not int and "${" not in str(node.value):
        raise node.place.error(f'"retry" must be a number of tries or a mapping, not {describe(node)}')
    return {"tries": expression_of(node)}


def contribution_of(node: Node) -> Contribution:
    if isinstance(node.value, str):
        return Contribution(node.value, None, node.place)
    if not isinstance(node.value, dict) or len(node.value) != 1:
        raise node.place.error("expected a target's name, or {TARGET: {value: …}}")
    ((target, details),) = node.value.items()
    return Contribution(str(target), expression_of(Fields(details, grammar.CONTRIBUTION).nodes["value"]), node.place)


def expectation_of(node: Node) -> Expectation:
    fields = Fields(node, grammar.EXPECTATION)
    return Expectation(expression_of(fields.nodes["expect"]), fields.expression("feedback"))


def tool_entry_of(node: Node) -> ToolEntry:
    if not isinstance(node.value, dict):
        return ToolEntry({"tool": expression_of(node)}, node.place)
    if node.value.keys() & {"function", "type"}:
        hint = 'a schema goes under "parameters: {tools: …}", and then the program runs the calls itself'
        raise node.place.error('"tools" takes functions and MCP servers, not schemas', hint)
    return ToolEntry(Fields(node, grammar.MCP if "mcp" in node.value else grammar.TOOL).expressions(), node.place)


def parts_of_tool_name(name: object, place: Place) -> tuple[str, str]:
    """The file or module, and the function."""
    source, _, function = str(name).rpartition(":")
    if not isinstance(name, str) or not source or not function.isidentifier():
        hint = "write FILE.py:FUNCTION, or ${ NAME } for a function of the program's"
        raise place.error(f"{quoted(name)} is no tool", hint)
    return source, function


def volatile_of(node: Node) -> str:
    if not isinstance(node.value, str):
        raise node.place.error(f"a regular expression must be text, not {describe(node)}", "put it in quotes")
    try:
        re.compile(node.value)
    except re.error as error:
        raise node.place.error(f"bad regular expression: {error}") from None
    return node.value


def aggregator_of(node: Node) -> Aggregator:
    if node.value == "context":
        return Aggregator(None)
    fields = Fields(node, grammar.FILE)
    return Aggregator({"file": expression_of(fields.nodes["file"]), **fields.expressions()})


def pattern_of(node: Node) -> Pattern:
    if isinstance(node.value, list):
        raise node.place.error("a list is no pattern", 'write it under "array" or "anyOf"')
    if not isinstance(node.value, dict):
        return Pattern("constant", node.value)
    fields = Fields(node, grammar.PATTERN)
    forms = [name for name in fields.nodes if name != "def"] or ["any"]
    if len(forms) > 1:
        raise fields.places[forms[1]].error(f'a pattern cannot have both "{forms[0]}" and "{forms[1]}"')
    form, name = forms[0], fields.value("def")
    if form == "object":
        return Pattern(form, {key: pattern_of(item) for key, item in fields.value(form, {}).items()}, name)
    return Pattern(form, None if form == "any" else tuple(map(pattern_of, fields.value(form, []))), name)
