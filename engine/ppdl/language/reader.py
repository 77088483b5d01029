"""Builds the syntax tree of a program from its YAML nodes."""

import dataclasses

from ppdl.language import clauses, grammar, syntax
from ppdl.language.document import Node, describe, read_document
from ppdl.language.expressions import Constant, Expression, Template, expression_of
from ppdl.language.fields import Fields
from ppdl.language.formula import Formula
from ppdl.language.source import Source
from ppdl.language.specs import SCHEMA_SUFFIXES, Spec, is_named_elsewhere, spec_of
from ppdl.language.syntax import Block, Join, Series, Syntax, parts_of

# What a file holds is unknown until it is read, so it may be costly too.
_COSTLY = ("model", "agent", "check", "code", "args", "call", "factor", "include", "import")
_NEVER_EMPTY = ("model", "agent", "check", "code", "call", "args", "factor", "if", "repeat", "map")


def read_program(source: Source) -> Block:
    node = read_document(source)
    if node.value is None:
        raise node.place.error("the program is empty")
    return block_of(node)


def block_of(node: Node, label: str = "", list_as: str = "lastOf") -> Block:
    if isinstance(node.value, list):
        items = tuple(map(block_of, node.value))
        costly = any(item.costly for item in items)
        return Block(Series(items, Join(list_as)), list_as, node.place, {}, costly, label=label)
    if not isinstance(node.value, dict):
        return Block(syntax.Data(expression_of(node)), "data", node.place, {}, False, label=label)
    if "processor" in node.value:
        raise node.keys["processor"].error("granite-io processors are not supported", 'name a LiteLLM "model" instead')
    kind = _kind_of(node)
    fields = Fields(node, grammar.BLOCKS.get(kind, grammar.EMPTY))
    defs = tuple((str(name), block_of(item, str(name))) for name, item in fields.value("defs", {}).items())
    body = _body(kind, fields)
    expectations = tuple(map(clauses.expectation_of, fields.value("expectations", [])))
    inner = [block for _, block in defs]
    if kind != "function":
        inner += [part for part in parts_of(body) if isinstance(part, Block)]
    block = Block(
        body,
        kind,
        node.keys.get(kind, node.place),
        node.keys,
        costly=kind in _COSTLY or bool(expectations) or any(block.costly for block in inner),
        defs=defs,
        role=fields.value("role"),
        independent=fields.value("context") == "independent",
        parser=fields.read("parser", clauses.parser_of),
        spec=None if kind == "function" else fields.read("spec", _spec),
        expectations=expectations,
        retry=fields.read("retry", clauses.retry_of),
        trace_errors=bool(fields.value("trace_error_on_retry")),
        fallback=fields.read("fallback", block_of),
        name=fields.value("def"),
        contribute=fields.read("contribute", lambda targets: tuple(map(clauses.contribution_of, targets.value))),
        label=fields.value("def", label),
        volatile=tuple(map(clauses.volatile_of, fields.value("volatile", []))),
    )
    if not fields.value("once"):
        return block
    once = syntax.Once(dataclasses.replace(block, name=None, contribute=None))
    return Block(
        once, "once", block.place, block.fields, False, name=block.name, contribute=block.contribute, label=block.label
    )


def _spec(node: Node) -> Spec | syntax.SpecSource:
    if not is_named_elsewhere(node):
        return spec_of(node)
    return syntax.SpecSource(expression_of(node), is_file=node.value.lower().endswith(SCHEMA_SUFFIXES))


def _kind_of(node: Node) -> str:
    keywords = [key for key in node.value if key in grammar.BLOCKS]
    if "call" in keywords:
        return "call"
    if keywords:
        return str(keywords[0])
    # Name the misspelt keyword, not one of the fields that would have gone with it.
    known = {name for form in grammar.BLOCKS.values() for name in form.fields}
    strangers = {key: value for key, value in node.value.items() if key not in known}
    Fields(Node(strangers, node.place, node.keys), grammar.EMPTY)
    return "empty"


def _body(kind: str, fields: Fields) -> Syntax:
    if kind == "empty":
        return syntax.Empty()
    node = fields.nodes[kind]
    if node.value is None and kind in _NEVER_EMPTY:
        raise fields.places[kind].error(f'"{kind}" is left empty', grammar.BLOCKS[kind].fields[kind].doc)
    match kind:
        case "object" if isinstance(node.value, dict):
            return Series(tuple(map(block_of, node.value.values())), Join("array"), tuple(node.value))
        case "text" | "lastOf" | "array" | "object" | "sequence":
            nodes = node.value if isinstance(node.value, list) else [node]
            join = clauses.join_of(fields.node("join")) if kind == "sequence" else Join(kind)
            return Series(tuple(map(block_of, nodes)), join)
        case "data":
            return syntax.Data(expression_of(node, raw=fields.value("raw", False)))
        case "get":
            return syntax.Get(node.value)
        case "model":
            return syntax.Model(
                expression_of(node),
                fields.read("input", lambda messages: block_of(messages, list_as="array")),
                fields.expression("parameters"),
                fields.value("modelResponse"),
                fields.value("structuredDecoding", True),
                fields.value("platform", "litellm"),
                fields.value("continue", False),
                _agency(fields),
            )
        case "code":
            language = fields.value("lang", "python").lower()
            scope, options = fields.expression("scope"), fields.expression("parameters")
            pure, draws = fields.value("pure", False), fields.value("draws")
            return syntax.Code(language, block_of(node), scope, options, pure, draws, fields.value("deferred", False))
        case "args":
            return syntax.Command(expression_of(node), fields.value("draws"), fields.value("deferred", False))
        case "agent":
            return syntax.Agent(expression_of(node), fields.read("input", block_of), fields.read("between", block_of))
        case "check":
            if not isinstance(node.value, str):
                raise node.place.error(f'"check" takes a shell command as text, not {describe(node)}')
            return syntax.Check(expression_of(node))
        case "content":
            return syntax.Content(block_of(node), fields.expressions("name", "tool_call_id", "tool_calls"))
        case "read":
            return syntax.Read(expression_of(node), fields.expression("message"), fields.value("multiline", False))
        case "include":
            return syntax.Include(node.value)
        case "import":
            return syntax.Import(node.value)
        case "function":
            parameters = {str(name): spec_of(item) for name, item in fields.value(kind, {}).items()}
            result = fields.read("spec", _spec)
            return syntax.Function(parameters, block_of(fields.nodes["return"]), result, fields.value("description"))
        case "call":
            return syntax.Call(expression_of(node), fields.expression("args"))
        case "if":
            return syntax.If(expression_of(node), block_of(fields.nodes["then"]), fields.read("else", block_of))
        case "match":
            return syntax.Match(expression_of(node), tuple(map(_case, fields.value("with"))))
        case "repeat" | "map":
            return _iteration(kind, fields)
        case "aggregator":
            return clauses.aggregator_of(node)
    return _factor(node, fields)


def _agency(fields: Fields) -> syntax.Agency | None:
    tools = fields.node("tools")
    if tools is None:
        for name in filter(fields.node, ("maxTurns", "between")):
            raise fields.places[name].error(f'"{name}" goes with "tools"')
        return None
    if fields.value("continue"):
        raise fields.places["continue"].error('"continue" cannot go with "tools"')
    entries = tuple(map(clauses.tool_entry_of, tools.value if isinstance(tools.value, list) else [tools]))
    return syntax.Agency(entries, fields.expression("maxTurns"), fields.read("between", block_of))


def _case(node: Node) -> syntax.Case:
    fields = Fields(node, grammar.CASE)
    pattern = clauses.pattern_of(fields.nodes["case"]) if "case" in fields.nodes else syntax.Pattern("any")
    return syntax.Case(pattern, fields.expression("if"), block_of(fields.nodes["then"]))


def _iteration(kind: str, fields: Fields) -> syntax.Iteration:
    lists = {str(name): expression_of(item) for name, item in fields.value("for", {}).items()}
    limit = fields.expression("maxIterations")
    shared = (block_of(fields.nodes[kind]), lists, fields.value("index"), limit, clauses.join_of(fields.node("join")))
    if kind == "repeat":
        return syntax.Repeat(*shared, fields.expression("while"), fields.expression("until"))
    if not lists and limit is None:
        raise fields.places[kind].error('a "map" block needs "for" or "maxIterations"')
    return syntax.Map(*shared, fields.expression("maxWorkers"))


def _factor(node: Node, fields: Fields) -> syntax.Factor:
    score = expression_of(node)
    if isinstance(node.value, list | dict) or (isinstance(score, Constant) and not _reads_as_number(score.value)):
        raise node.place.error(f"a factor must be a number, not {describe(node)}", "an expression goes in ${ … }")
    return syntax.Factor(score, fields.value("resample", True), _label(score), fields.expression("note"))


def _reads_as_number(value: str | float) -> bool:
    try:
        float(value)
    except ValueError:
        return False
    return True


def _label(score: Expression) -> str:
    for piece in score.pieces if isinstance(score, Template) else (score,):
        if isinstance(piece, Formula) and (piece.callee or piece.text in piece.names):
            return piece.callee or piece.text
    return "factor"
