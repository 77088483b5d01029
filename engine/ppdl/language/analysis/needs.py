"""Works out, from the end of a program back to its start, what each block's value is needed for.

It goes by names alone, whatever their scope, and in doubt takes a value to be needed. It cannot see what the names will
hold, so a run takes its findings as hints: a value that was put off is still worked out if something reads it.
"""

import functools
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from ppdl.errors import PdlError
from ppdl.language import syntax
from ppdl.language.effects import CHANGING_METHODS
from ppdl.language.expressions import Constant
from ppdl.language.formula import Formula
from ppdl.language.snippets import Snippet, compile_snippet
from ppdl.language.syntax import Block, blocks_in, parts_of

_HARMLESS_CALLS = frozenset({*dir(str), *dir(dict), "llm_as_judge", "reward", "bool_confidence"}) - CHANGING_METHODS


class Need(IntEnum):
    NONE = 0
    SCORE = 1
    RESULT = 2


@dataclass(frozen=True, slots=True)
class Needs:
    for_score: frozenset[Block] = frozenset()
    """Definitions that only factors read."""
    of_factors: frozenset[Block] = frozenset()
    """Those of them that stand in a factor's own `defs`."""
    unread_calls: tuple[Block, ...] = ()


@functools.lru_cache(maxsize=32)
def needs_in(program: Block, read_later: str = "", trusts_python: bool = False) -> Needs:
    """`read_later` is an expression that may read the variables at the end.

    With `trusts_python`, a Python block counts only for its result, and not for what else it might do.
    """
    walk = _Walk(program, re.findall(r"\w+", read_later), trusts_python)
    try:
        while walk.once_more():
            pass
    except _Opaque:
        return Needs()
    return Needs(frozenset(walk.for_score), frozenset(walk.of_factors), tuple(reversed(walk.unread_calls)))


def snippet_in(code: syntax.Code) -> Snippet | None:
    """None unless it is Python whose text is known before the run."""
    text = code.text.body
    if code.language != "python" or not isinstance(text, syntax.Data) or not isinstance(text.value, Constant):
        return None
    try:
        return compile_snippet(str(text.value.value), code.text.place)
    except PdlError:
        return None


class _Opaque(Exception):
    """The program may read any variable."""


class _Walk:
    def __init__(self, program: Block, read_later: Iterable[str], trusts_python: bool) -> None:
        self._program = program
        self._trusts_python = trusts_python
        self._has_functions = any(block.kind in ("function", "import") for block in blocks_in(program))
        self._names: dict[str | None, Need] = defaultdict(lambda: Need.NONE, dict.fromkeys(read_later, Need.RESULT))
        self._loops: dict[Block, Need] = defaultdict(lambda: Need.NONE)
        self._functions: set[str] = set()
        self._has_grown = False

    def once_more(self) -> bool:
        """False once a walk has found nothing new."""
        self.for_score: set[Block] = set()
        self.of_factors: set[Block] = set()
        self.unread_calls: list[Block] = []
        self._left_out: set[str | None] = set()
        self._exposed: list[str] = []
        """The names that are read where a value that was left out would be missed."""
        self._has_grown, self._context = False, self._names["pdl_context"]
        self._visit(self._program, Need.RESULT)
        if not self._has_grown:
            self._need(set(self._exposed).intersection(self._left_out), Need.RESULT)
        return self._has_grown

    def _visit(self, block: Block, wanted: Need) -> Need:
        """Gives the most that the block matters for. `_context` moves from its need after the block to that before."""
        targets = {each.target for each in block.contribute} if block.contribute is not None else {"result", "context"}
        after, said = self._context, self._context if "context" in targets else Need.NONE
        is_put_out = bool(targets - {"result", "context"}) or any(each.value for each in block.contribute or ())
        need = max(wanted if "result" in targets else Need.NONE, self._names[block.name])
        need = max(need, Need.RESULT if is_put_out or block.expectations else Need.NONE)
        matters, exposed = Need.NONE, len(self._exposed)
        if block.fallback:
            matters = self._visit(block.fallback, need)
        self._context = max(self._context if block.fallback else Need.NONE, said)
        matters = max(matters, self._body(block, need))
        own = set(parts_of(block.body))
        self._read((part for part in parts_of(block) if isinstance(part, Formula) and part not in own), Need.RESULT)
        self._context = max(self._context, after)
        is_question = block.name and not said and _is_one_question(block)
        if matters == Need.SCORE and (is_question or (not need and _only_chooses_factors(block))):
            self.for_score.add(block)
            self._left_out |= {block.name, getattr(block.body, "response_name", None)}
            del self._exposed[exposed:]
        for name, definition in reversed(block.defs):
            exposed = len(self._exposed)
            if (inner := self._aside(definition, self._names[name])) == self._names[name] == Need.SCORE:
                self.for_score.add(definition)
                self._left_out.add(name)
                del self._exposed[exposed:]
                self.of_factors.update([definition] if block.kind == "factor" else ())
            matters = max(matters, inner)
        return matters

    def _aside(self, block: Block, wanted: Need) -> Need:
        after, self._context = self._context, Need.NONE
        matters = self._visit(block, wanted)
        self._context = max(self._context, after)
        return matters

    def _body(self, block: Block, need: Need) -> Need:
        body, said = block.body, max(need, self._context)
        blocks = [part for part in parts_of(body) if isinstance(part, Block)]
        match body:
            case syntax.Include() | syntax.Code(language="pdl" | "ipython" | "jinja"):
                raise _Opaque
            case syntax.Factor():
                exposed = len(self._exposed)
                self._read((part for part in parts_of(body) if isinstance(part, Formula)), Need.SCORE)
                del self._exposed[exposed:]
                return max(need, Need.SCORE)
            case syntax.Series():
                last = body.items[-1:] if body.join.form == "lastOf" else body.items
                inner = [self._visit(item, need if item in last else Need.NONE) for item in reversed(body.items)]
                matters = max([need, *inner])
            case syntax.Iteration():
                self._context = max(self._context, self._loops[block])
                matters = max(need, self._visit(body.body, need))
                self._has_grown |= self._context > self._loops[block]
                self._loops[block] = self._context
            case syntax.If() | syntax.Match() | syntax.Once():
                matters = max([need, *(self._visit(branch, need) for branch in blocks)])
            case syntax.Function():
                self._has_grown |= block.label not in self._functions
                self._functions.add(block.label)
                before, self._context, exposed = self._context, need, len(self._exposed)
                matters = self._visit(body.body, need)
                # Whatever the body does is done for its callers too.
                self._need([block.label] if block.label else [], matters)
                self._context = before
                if matters < Need.RESULT:  # it runs only where its name is read
                    del self._exposed[exposed:]
                    self._left_out.add(block.label)
            case _:
                matters = self._leaf(block, said)
                matters = max([matters, *(self._aside(inner, matters) for inner in blocks)])
        return self._read((part for part in parts_of(body) if isinstance(part, Formula)), matters)

    def _leaf(self, block: Block, need: Need) -> Need:
        match body := block.body:
            case syntax.Model(agency=syntax.Agency()):
                self._context = Need.RESULT
                return Need.RESULT  # its tools may do anything
            case syntax.Model():
                need = max(need, self._names[body.response_name])
                if not need and not block.spec:
                    self.unread_calls.append(block)
                # Even a call that nothing reads is sent the context.
                self._context = self._context if body.input else max(self._context, need or Need.RESULT)
                return need or Need.RESULT
            case syntax.Get():
                self._need([body.name], need)
            case syntax.Code():
                if (snippet := snippet_in(body)) is None:
                    words = re.findall(r"\w+", "\n".join(_lines_of(body.text)))
                    if body.language == "python" and body.text.kind != "data":
                        raise _Opaque
                    return self._need(words, Need.RESULT)
                if snippet.reads_any:
                    raise _Opaque
                if body.deferred or not (snippet.is_inert or body.pure or self._trusts_python):
                    need = Need.RESULT
                    if self._has_functions:  # it may call one, which sees the context
                        self._context = Need.RESULT
                return self._need([*snippet.reads, *(["result"] * (not snippet.may_set_result))], need)
            case syntax.Call():
                self._context = Need.RESULT
            case syntax.Command() | syntax.Agent() | syntax.Check() | syntax.Read() | syntax.Aggregator():
                return Need.RESULT
        return need

    def _read(self, formulas: Iterable[Formula], need: Need) -> Need:
        """Gives the need, which is greater if one of them may change something."""
        formulas = list(formulas)
        for formula in formulas:
            called = formula.called
            if called & CHANGING_METHODS or (not need and called - _HARMLESS_CALLS):
                need = Need.RESULT
            need = max([need, *(self._names[name] for name in called & self._functions if not need)])
        for formula in formulas:
            self._need(formula.names, need)
            if formula.called - _HARMLESS_CALLS:
                self._context = max(self._context, need)  # a function sees its caller's context
        return need

    def _need(self, names: Iterable[str], need: Need) -> Need:
        for name in names:
            if name == "pdl_scope":
                raise _Opaque
            if name == "pdl_context" or name in self._functions:
                self._context = max(self._context, need)
            self._exposed.append(name)
            if name != "pdl_context" and need > self._names[name]:
                self._names[name], self._has_grown = need, True
        return need


def _is_one_question(block: Block) -> bool:
    """It defines nothing but its value, and is no turn of the conversation."""
    return block.kind in ("data", "code", "call") or (isinstance(block.body, syntax.Model) and bool(block.body.input))


def _only_chooses_factors(block: Block) -> bool:
    branches = [part for part in parts_of(block.body) if isinstance(part, Block)]
    return block.kind in ("if", "match") and all(branch.kind == "factor" and branch.is_bare for branch in branches)


def _lines_of(block: Block) -> list[str]:
    return block.place.source.lines[block.place.line - 1 : block.place.last_line]
