"""Finds the mistakes in a program that need no run."""

import ast
import contextlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ppdl.basics.files import read_text
from ppdl.errors import PdlError, Problem, did_you_mean
from ppdl.language import syntax
from ppdl.language.analysis.imports import is_importable
from ppdl.language.analysis.needs import needs_in
from ppdl.language.clauses import parts_of_tool_name
from ppdl.language.expressions import Constant, Template
from ppdl.language.formula import BUILT_IN_NAMES, Formula
from ppdl.language.grammar import TARGETS
from ppdl.language.library import Library, read_source
from ppdl.language.operations import JINJA
from ppdl.language.snippets import NO_RESULT, NO_RESULT_HINT, compile_snippet, place_of_line
from ppdl.language.source import Place
from ppdl.language.specs import spec_in
from ppdl.language.syntax import Block, blocks_in, names_defined_by, parts_of


@dataclass
class Findings:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    undefined: list[str] = field(default_factory=list)
    """The names that expressions use and that data must supply."""
    inputs: set[str] = field(default_factory=set)
    """The names that expressions or Python read, and that the program does not define."""
    pasted: list[Place] = field(default_factory=list)
    """Where untrusted text becomes part of code."""


def check(path: Path, given: Iterable[str] = (), untrusted: Iterable[str] = ()) -> Findings:
    """Checks a program and the files that it brings in.

    `given` names the variables that it will be run with, and `untrusted` those of them that strangers fill in.
    """
    findings = Findings()
    try:
        library = Library(read_source(path))
        _Checker(library, findings).check(library.program(path), [path.resolve()], set(given), set(untrusted))
        findings.warnings += _unread_calls(library.program(path))
    except PdlError as error:
        findings.errors.append(error.problem)
    findings.errors, findings.warnings = list(dict.fromkeys(findings.errors)), list(dict.fromkeys(findings.warnings))
    return findings


def _unread_calls(program: Block) -> Iterator[Problem]:
    if program.kind != "empty":  # a file of definitions is read by those that import it
        for block in needs_in(program).unread_calls:
            message = "this call is paid for, but nothing reads its reply"
            yield block.place.problem(message, "use the reply, or remove it")


class _Checker:
    def __init__(self, library: Library, findings: Findings) -> None:
        self._library = library
        self._findings = findings
        self._seen: set[tuple[str, Path]] = set()

    def check(self, program: Block, open_files: list[Path], given: set[str], untrusted: set[str]) -> None:
        """A name counts as defined if anything in the file or its includes defines it, whatever the order."""
        blocks = list(self._with_includes(program, open_files))
        defined = {name for block in blocks for name in names_defined_by(block)}
        names = given | defined
        self._findings.inputs |= {name for block in blocks for name in _read_by(block)} - defined
        replies = _names_reached(blocks, {"pdl_context"}, by_replies=True)
        untrusted = _names_reached(blocks, untrusted, by_replies=False)
        for block in blocks:
            self._check_names(block, names)
            self._check_schema_file(block)
            if isinstance(block.body, syntax.Code):
                self._check_replies_in(block.body, replies)
                self._findings.pasted += _pasted_into(block.body, untrusted)
                self._check_python(block, block.body, names)
            if isinstance(block.body, syntax.Model) and block.body.agency:
                for entry in block.body.agency.tools:
                    self._check_tool(entry)

    def _check_schema_file(self, block: Block) -> None:
        source = block.body.result if isinstance(block.body, syntax.Function) else block.spec
        if isinstance(source, syntax.SpecSource) and isinstance(source.value, Constant):
            try:
                spec_in(read_source(self._library.find(source.value.value, block.at("spec"))))
            except PdlError as error:
                self._findings.errors.append(error.problem)

    def _check_tool(self, entry: syntax.ToolEntry) -> None:
        named = entry.fields.get("tool")
        if not isinstance(named, Constant):
            return
        try:
            source, function = parts_of_tool_name(named.value, entry.place)
            text = read_text(self._library.find(source, entry.place)) if source.endswith(".py") else None
        except PdlError as error:
            self._findings.errors.append(error.problem)
            return
        if text is not None and function not in (words := re.findall(r"\w+", text)):
            problem = entry.place.problem(f'{source} has no function "{function}"', did_you_mean(function, words))
            self._findings.warnings.append(problem)

    def _with_includes(self, program: Block, open_files: list[Path]) -> Iterator[Block]:
        for block in blocks_in(program):
            yield block
            if not isinstance(block.body, syntax.Include | syntax.Import):
                continue
            try:
                path = self._library.find(block.body.file, block.place, ".pdl" if block.kind == "import" else "")
            except PdlError as error:
                self._findings.warnings.append(error.problem)
                continue
            file = path.resolve()
            try:
                self._library.refuse_cycle(open_files, file, block.place)
                if (block.kind, file) not in self._seen:
                    self._seen.add((block.kind, file))
                    if block.kind == "include":
                        yield from self._with_includes(self._library.program(path), [*open_files, file])
                    else:
                        self.check(self._library.program(path), [*open_files, file], set(), set())
            except PdlError as error:
                self._findings.errors.append(error.problem)

    def _check_names(self, block: Block, names: set[str]) -> None:
        known = {*names, *BUILT_IN_NAMES, *JINJA.globals}
        used = [(block.body.name, block.place)] if isinstance(block.body, syntax.Get) else []
        for formula in parts_of(block):
            if isinstance(formula, Formula):
                used += [(name, formula.place.find(name)) for name in formula.names if name not in formula.guarded]
        for name, place in used:
            message = f'"{name}" is not defined in the program'
            if name not in known and all(warning.message != message for warning in self._findings.warnings):
                self._findings.undefined.append(name)
                hint = did_you_mean(name, known) or "--data must give it"
                self._findings.warnings.append(place.problem(message, hint))
        for contribution in block.contribute or ():
            if contribution.target not in (*TARGETS, *names):
                message = f'cannot contribute to "{contribution.target}": it is not an aggregator'
                hint = did_you_mean(contribution.target, [*TARGETS, *names])
                self._findings.errors.append(contribution.place.problem(message, hint))

    def _check_replies_in(self, code: syntax.Code, replies: set[str]) -> None:
        message = "a model's reply becomes part of this code, and will run with your rights"
        hint = "Python code can read the variable itself, without ${ }" if code.language == "python" else ""
        places = [block.place for block in blocks_in(code.text) if block.kind == "model"]
        self._findings.warnings += [place.problem(message, hint) for place in places + _pasted_into(code, replies)]

    def _check_python(self, block: Block, code: syntax.Code, names: set[str]) -> None:
        text = _python_text(code)
        if text is None:
            return
        try:
            snippet = compile_snippet(text, code.text.place)
        except PdlError as error:
            if _FILLER not in text:
                self._findings.errors.append(error.problem)
            return
        statements = ast.parse(text).body
        self._check_imports(statements, text, code.text.place)
        raises = any(isinstance(statement, ast.Raise) for statement in statements)
        pasted = any(isinstance(s, ast.Expr) and ast.unparse(s) == _FILLER for s in statements)
        if not (snippet.may_set_result or "result" in names or code.scope or code.deferred or raises or pasted):
            found = self._findings.warnings if block.fallback else self._findings.errors
            found.append(block.place.problem(NO_RESULT, NO_RESULT_HINT))

    def _check_imports(self, nodes: Iterable[ast.AST], text: str, place: Place) -> None:
        for node in nodes:
            modules = []
            if isinstance(node, ast.Import):
                modules = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module:
                modules = [node.module]
            for module in modules:
                if _FILLER not in module and not is_importable(module, self._library.folders(place)):
                    at = place_of_line(place, text, getattr(node, "lineno", 1))
                    hint = "install it where ppdl-tui is installed, or put it beside the program"
                    self._findings.warnings.append(at.problem(f'the module "{module}" cannot be found', hint))
            is_optional = isinstance(node, ast.Try) and any(
                handler.type and re.search("ImportError|ModuleNotFound", ast.unparse(handler.type))
                for handler in node.handlers
            )
            if not is_optional:
                self._check_imports(ast.iter_child_nodes(node), text, place)


_FILLER = "_interpolated_"


def _python_text(code: syntax.Code) -> str | None:
    value = code.text.body.value if code.language == "python" and isinstance(code.text.body, syntax.Data) else None
    if isinstance(value, Template):
        return "".join(piece if isinstance(piece, str) else _FILLER for piece in value.pieces)
    return str(value.value) if isinstance(value, Constant) else None


def _pasted_into(code: syntax.Code, names: set[str]) -> list[Place]:
    formulas = (part for block in blocks_in(code.text) for part in parts_of(block) if isinstance(part, Formula))
    return [formula.place for formula in formulas if names.intersection(formula.names)]


def _names_reached(blocks: list[Block], first: set[str], by_replies: bool) -> set[str]:
    """The variables that these reach, and if asked those that a reply does, directly or through others."""
    sources: list[tuple[str, set[str]]] = []
    found = set(first)
    for block in blocks:
        if by_replies and isinstance(block.body, syntax.Model) and block.body.response_name:
            found.add(block.body.response_name)
        if isinstance(block.body, syntax.Iteration):
            lists = block.body.lists.items()
            sources += [(name, set(items.names)) for name, items in lists if isinstance(items, Formula)]
        named = [*block.defs, *([(block.name, block)] if block.name else [])]
        for name, definition in named:
            inside = list(blocks_in(definition))
            if by_replies and any(inner.kind in ("model", "agent") for inner in inside):
                found.add(name)
            sources.append((name, set().union(*map(_read_by, inside))))
    while reached := {name for name, reads in sources if name not in found and reads & found}:
        found |= reached
    return found


def _read_by(block: Block) -> list[str]:
    formulas = (part for part in parts_of(block) if isinstance(part, Formula))
    return [*(name for formula in formulas for name in formula.names), *_read_without_expressions(block)]


def _read_without_expressions(block: Block) -> Iterable[str]:
    if isinstance(block.body, syntax.Get):
        return [block.body.name]
    if isinstance(block.body, syntax.Code) and (text := _python_text(block.body)):
        with contextlib.suppress(PdlError):
            return compile_snippet(text, block.place).reads
    return []
