"""Whether a program could change the data that it is given. It goes by names alone, and in doubt says that it could."""

import functools
import re

from ppdl.errors import PdlError
from ppdl.language import syntax
from ppdl.language.analysis.needs import snippet_in
from ppdl.language.effects import CHANGING_METHODS
from ppdl.language.expressions import Template
from ppdl.language.formula import Formula
from ppdl.language.library import Library
from ppdl.language.operations import JINJA
from ppdl.language.python_changes import READING_METHODS, may_change_given
from ppdl.language.syntax import Block, blocks_in, names_defined_by, parts_of

_ONLY_READ = {*READING_METHODS, *JINJA.filters, "range", "llm_as_judge"} - CHANGING_METHODS
_GIVES_AN_ATOM = re.compile(r"[\w.\[\]]+\s*\|\s*(?:length|count|int|float|string|tojson)")


def may_change(library: Library, program: Block, variable: str) -> bool:
    programs = [program]
    for block in (block for each in programs for block in blocks_in(each)):
        if isinstance(block.body, syntax.Include | syntax.Import):
            try:
                path = library.find(block.body.file, block.place, ".pdl" if block.kind == "import" else "")
                programs += {library.program(path)}.difference(programs)
            except PdlError:
                return True  # the program may write that file before it gets there
    return _may_change(tuple(programs), variable)


@functools.lru_cache(maxsize=256)
def _may_change(programs: tuple[Block, ...], variable: str) -> bool:
    blocks = [block for program in programs for block in blocks_in(program)]
    if any(map(_is_opaque, blocks)):
        return True
    functions = {block.label for block in blocks if isinstance(block.body, syntax.Function)}
    reached, before = {variable, "pdl_context", "pdl_scope"}, 0
    while len(reached) != before:
        before = len(reached)
        for block in blocks:
            reached |= _reached_by(block, reached)
    return any(_changes(block, reached, functions, blocks) for block in blocks)


def _is_opaque(block: Block) -> bool:
    if isinstance(body := block.body, syntax.Code) and body.language != "command":
        snippet = snippet_in(body)
        return snippet is None or snippet.reads_any or body.scope is not None
    return False


def _own_reads(block: Block) -> set[str]:
    if isinstance(block.body, syntax.Include):
        return {"pdl_scope"}
    names = {name for part in parts_of(block) if isinstance(part, Formula) for name in part.names}
    snippet = snippet_in(block.body) if isinstance(block.body, syntax.Code) else None
    return (
        names
        | set(snippet.reads if snippet else ())
        | ({block.body.name} if isinstance(block.body, syntax.Get) else set())
    )


def _carries(block: Block, reached: set[str]) -> bool:
    """Its value may hold a part of the data. Text and numbers hold none."""
    body = block.body
    value = body.value if isinstance(body, syntax.Data) else None
    is_atom = isinstance(value, Template) or (isinstance(value, Formula) and _GIVES_AN_ATOM.fullmatch(value.text))
    if (is_atom or isinstance(body, syntax.Model)) and not block.fallback:
        return False
    return any(_own_reads(inner) & reached for inner in blocks_in(block))


def _reached_by(block: Block, reached: set[str]) -> set[str]:
    defined = dict(block.defs)
    names = {name for name, definition in defined.items() if _carries(definition, reached)}
    if _carries(block, reached) or isinstance(block.body, syntax.Function):  # a caller may pass anything
        names |= {name for name in names_defined_by(block) if name not in defined or name == block.name}
    return names


def _changes(block: Block, reached: set[str], functions: set[str], blocks: list[Block]) -> bool:
    body = block.body
    for formula in (part for part in parts_of(block) if isinstance(part, Formula) and reached & set(part.names)):
        if formula.called - _ONLY_READ - functions:
            return True
    is_foreign_call = (
        isinstance(body, syntax.Call) and getattr(body.function, "text", "").rpartition(".")[2] not in functions
    )
    if is_foreign_call or block.expectations or getattr(getattr(body, "join", None), "reducer", None):
        return any(_own_reads(inner) & reached for inner in blocks_in(block))
    if not isinstance(body, syntax.Code) or not (snippet := snippet_in(body)) or not reached & set(snippet.reads):
        return False
    # It may hand the data to a function that another block wrote.
    writes_functions = (b for b in blocks if b is not block and re.search(r"\b(def|lambda|class)\b", _text_of(b.body)))
    return may_change_given(snippet, _text_of(body)) or any(writes_functions)


def _text_of(body: syntax.Syntax) -> str:
    text = body.text.body if isinstance(body, syntax.Code) else None
    return str(getattr(getattr(text, "value", None), "value", ""))
