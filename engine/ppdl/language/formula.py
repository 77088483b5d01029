"""Compiles one Jinja expression to a coroutine, so that it can wait for just the values that it reads.

Jinja parses it and supplies the filters and tests. Jinja's own async mode will not do: it cannot wait for a
variable, and it turns `map` into a stream that `sort` cannot read.
"""

import math
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import nodes
from jinja2.compiler import operators
from jinja2.parser import Parser

from ppdl.errors import did_you_mean
from ppdl.language.landmarks import landmark
from ppdl.language.operations import JINJA, OPERATIONS, Reader
from ppdl.language.source import Place, Source

_ONE_CELL_FILTERS = ("first", "last", "length", "count")
_PRESENCE_TESTS = ("defined", "undefined")
BUILT_IN_NAMES = frozenset(
    {"pdl_context", "pdl_scope", "pdl_score", "pdl_particle_id", "pdl_usage", "pdl_rng", "pdl_folder", "stdlib"}
)


@dataclass(frozen=True, slots=True, eq=False)
class Formula:
    text: str
    place: Place
    run: Callable[[Reader], Awaitable[Any]]
    names: tuple[str, ...]
    """The variables that it reads."""
    guarded: frozenset[str]
    """Those of them that it tests with `default` or `is defined`."""
    callee: str
    """The name of the first function that it calls, if any."""
    attributes: frozenset[str] = frozenset()
    """What it looks up with a dot, or with a text in brackets."""
    uses: frozenset[tuple[str, str]] = frozenset()
    """Each variable with the field of it that is read, or with "" where the whole of it is."""
    operations: frozenset[str] = frozenset()
    """Such as `Add`, `|trim` and `split()`."""

    @property
    def called(self) -> set[str]:
        """Functions, methods and filters alike, unless it calls only filters."""
        return set(re.findall(r"(\w+)\s*\(", self.text)) if self.callee else set()


def compile_formula(text: str, place: Place) -> Formula:
    try:
        parser = _Parser(JINJA, text, state="variable")
        tree = parser.parse_tuple()
        if not parser.stream.eos:
            parser.fail(f"unexpected {parser.stream.current.value!r}")
        text_of_code = f"async def run(reader): return finished({_Writer(place).whole(tree)})"
        code = compile(text_of_code, landmark(place), "exec")
    except jinja2.TemplateSyntaxError as error:
        reason = str(error.message).replace("'end of template'", "the end").replace("end of template", "end")
        raise place.error(f"bad expression: {reason}") from None
    except (RecursionError, SyntaxError, MemoryError):
        raise place.error("bad expression: it repeats an argument or is nested too deeply") from None
    namespace: dict[str, Any] = dict(OPERATIONS)
    exec(code, namespace)
    parts = [tree, *tree.find_all(nodes.Node)]
    guarded = frozenset(
        part.node.name
        for part in parts
        if isinstance(part, nodes.Filter | nodes.Test)
        and part.name in ("default", "d", *_PRESENCE_TESTS)
        and isinstance(part.node, nodes.Name)
    )
    callees = [_callee_of(part) for part in parts if isinstance(part, nodes.Call)]
    variables = [part for part in parts if isinstance(part, nodes.Name)]
    fields = {id(part.node): _field_of(part) for part in parts if isinstance(part, nodes.Getattr | nodes.Getitem)}
    uses = {(variable.name, fields.get(id(variable), "")) for variable in variables}
    if any(map(_draws_by_filter, parts)):
        uses.add(("pdl_rng", ""))
    return Formula(
        text.strip(),
        place,
        namespace["run"],
        names=tuple(dict.fromkeys(variable.name for variable in variables)),
        guarded=guarded,
        callee=next(iter(callees), ""),
        attributes=frozenset(fields.values()),
        uses=frozenset(uses),
        operations=frozenset(map(_operation_of, parts)),
    )


def _operation_of(node: nodes.Node) -> str:
    if isinstance(node, nodes.Filter):
        return f"|{node.name}"
    return f"{_callee_of(node)}()" if isinstance(node, nodes.Call) else type(node).__name__


def _callee_of(call: nodes.Call) -> str:
    return str(getattr(call.node, "attr", getattr(call.node, "name", "")))


def _field_of(lookup: nodes.Getattr | nodes.Getitem) -> str:
    if isinstance(lookup, nodes.Getattr):
        return lookup.attr
    key = getattr(lookup.arg, "value", "")
    return key if isinstance(key, str) else ""


def _draws_by_filter(node: nodes.Node) -> bool:
    if not isinstance(node, nodes.Filter):
        return False
    return node.name == "random" or any(getattr(argument, "value", "") == "random" for argument in node.args)


def option_formula(option: str, text: str) -> Formula:
    """An expression on the command line, with or without its `${ }`."""
    bare = text.strip()[2:-1] if text.strip().startswith("${") and text.strip().endswith("}") else text
    return compile_formula(bare, Place(Source(option, text, Path()), 1, 1, 1))


class _Parser(Parser):
    """Also reads `.inf`, as YAML spells infinity."""

    def parse_primary(self, *arguments: Any, **keywords: Any) -> nodes.Expr:
        if self.stream.current.test("dot") and self.stream.look().test("name:inf"):
            self.stream.skip(2)
            return nodes.Const(math.inf)
        return super().parse_primary(*arguments, **keywords)


class _Writer:
    """Writes Jinja's syntax tree as Python source."""

    def __init__(self, place: Place) -> None:
        self._place = place

    def whole(self, node: Any) -> str:
        match node:
            case nodes.Name() | nodes.Getattr() | nodes.Getitem():
                return f"(await reader.whole({self._path(node)}))"
            case nodes.Filter() if node.name in _ONE_CELL_FILTERS and not node.args:
                return f"(await reader.whole(jinja.call_filter({node.name!r}, in_order({self._outline(node.node)}))))"
            case nodes.Test() if node.name in _PRESENCE_TESTS:
                return f"jinja.call_test({node.name!r}, {self._path(node.node)})"
            case nodes.Filter() if _draws_by_filter(node):
                dice, arguments = "await reader.whole(reader.lookup('pdl_rng'))", self._arguments(node, self.whole)
                return f"apply_filter_with({dice}, {node.name!r}, {self.whole(node.node)}, {arguments})"
            case nodes.Filter():
                self._check_known("filter", node.name, JINJA.filters)
                return f"apply_filter({node.name!r}, {self.whole(node.node)}, {self._arguments(node, self.whole)})"
            case nodes.Test():
                self._check_known("test", node.name, JINJA.tests)
                return f"apply_test({node.name!r}, {self.whole(node.node)}, {self._arguments(node, self.whole)})"
            case nodes.Call():
                return f"(await reader.call({self._callee(node.node)}, {self._arguments(node, self._finished)}))"
            case nodes.Const():
                return repr(node.value)
            case nodes.List():
                return f"[{', '.join(map(self._finished, node.items))}]"
            case nodes.Tuple():
                return f"({''.join(f'{self._finished(item)}, ' for item in node.items)})"
            case nodes.Dict():
                return "{" + ", ".join(f"{self.whole(p.key)}: {self._finished(p.value)}" for p in node.items) + "}"
            case nodes.Slice():
                bounds = (self.whole(bound) if bound else "None" for bound in (node.start, node.stop, node.step))
                return f"slice({', '.join(bounds)})"
            case nodes.CondExpr():
                otherwise = self.whole(node.expr2) if node.expr2 else "''"
                return f"({self.whole(node.expr1)} if {self.whole(node.test)} else {otherwise})"
            case nodes.Concat():
                return f"''.join([{', '.join(f'written({self._finished(part)})' for part in node.nodes)}])"
            case nodes.Compare():
                rest = " ".join(f"{operators[operand.op]} {self.whole(operand.expr)}" for operand in node.ops)
                return f"({self.whole(node.expr)} {rest})"
            case nodes.BinExpr():
                return f"({self.whole(node.left)} {node.operator} {self.whole(node.right)})"
            case _:
                return f"({node.operator} {self.whole(node.node)})"

    def _path(self, node: Any) -> str:
        match node:
            case nodes.Name():
                return f"reader.lookup({node.name!r})"
            case nodes.Getattr():
                return f"field({self._outline(node.node)}, {node.attr!r})"
            case nodes.Getitem() if isinstance(node.arg, nodes.Slice):
                return f"await reader.whole_cells({self._outline(node.node)}[{self.whole(node.arg)}])"
            case nodes.Getitem():
                return f"jinja.getitem({self._outline(node.node)}, {self._finished(node.arg)})"
        return self.whole(node)

    def _outline(self, node: Any) -> str:
        return f"(await reader.outline({self._path(node)}))"

    def _finished(self, node: Any) -> str:
        return f"finished({self.whole(node)})"

    def _callee(self, node: Any) -> str:
        if isinstance(node, nodes.Getattr):
            return f"await method(reader, {self._path(node.node)}, {node.attr!r})"
        return self._finished(node)

    def _arguments(self, node: Any, write: Callable[[Any], str]) -> str:
        arguments = [write(argument) for argument in node.args]
        arguments += [f"*{write(node.dyn_args)}"] if node.dyn_args else []
        arguments += [f"**{{{keyword.key!r}: {write(keyword.value)}}}" for keyword in node.kwargs]
        arguments += [f"**{write(node.dyn_kwargs)}"] if node.dyn_kwargs else []
        return ", ".join(arguments)

    def _check_known(self, what: str, name: str, known: Any) -> None:
        if name not in known:
            raise self._place.find(name).error(f'unknown {what} "{name}"', did_you_mean(name, known))
