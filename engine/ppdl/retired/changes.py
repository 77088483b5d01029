"""Says whether a program could change the data that it is given. In doubt it says that it could."""

import collections
import random
import re

from ppdl.errors import PdlError
from ppdl.language import syntax
from ppdl.language.analysis.needs import snippet_in
from ppdl.language.effects import CHANGING_METHODS
from ppdl.language.formula import Formula
from ppdl.language.library import Library
from ppdl.language.operations import JINJA
from ppdl.language.snippets import Snippet
from ppdl.language.syntax import Block, blocks_in, parts_of

_TYPES = (str, int, float, list, dict, set, collections.Counter, re.Pattern, re.Match, random.Random)
_PUBLIC_METHODS = frozenset(name for kind in _TYPES for name in dir(kind) if not name.startswith("_"))
READING_METHODS = _PUBLIC_METHODS - CHANGING_METHODS
OUTWARD_NAMES = frozenset(
    {"print", "open", "input", "exit", "quit", "next", "setattr", "delattr", "getattr", "__import__", "PDL_SESSION"}
)
_READING_CALLS = {*READING_METHODS, *JINJA.filters, "range", "llm_as_judge"} - CHANGING_METHODS


def may_change(library: Library, program: Block, variable: str) -> bool:
    """Whether the program, or one that it includes, could change a variable. The answer is the same for all."""
    programs = [program]
    for each in programs:  # the list grows as includes are found
        for block in blocks_in(each):
            if _may_change_something(block):
                return True
            if not isinstance(block.body, syntax.Include | syntax.Import):
                continue
            try:
                path = library.find(block.body.file, block.place, ".pdl" if block.kind == "import" else "")
                included = library.program(path)
            except PdlError:
                return True  # the program may write that file before it gets there
            if included not in programs:
                programs.append(included)
    return False


def may_change_given(snippet: Snippet, text: str) -> bool:
    """Whether some Python could change a value that it is given."""
    return not snippet.is_inert


def _may_change_something(block: Block) -> bool:
    body = block.body
    formulas = [part for part in parts_of(block) if isinstance(part, Formula)]
    if any(formula.called - _READING_CALLS for formula in formulas):
        return True
    if isinstance(body, syntax.Code) and body.language != "command":
        snippet = snippet_in(body)
        return snippet is None or not snippet.is_inert
    has_reducer = getattr(getattr(body, "join", None), "reducer", None) is not None
    return isinstance(body, syntax.Call) or has_reducer or bool(block.expectations)
