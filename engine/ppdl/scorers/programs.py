"""Reads the Python program that a reply gives, which may be spread over several blocks, among sketches and examples."""

import ast
import re
import textwrap
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from ppdl.basics.notes import result_text
from ppdl.scorers.answers.marks import field_of, marks_in, object_at, without_thoughts
from ppdl.scorers.replies import fenced_blocks, fences_in

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_NAMES = "answer|code|solution|program"
_PYTHON = re.compile(r"(?:py\w*)?(?:\W.*)?")
_READS_INPUT = re.compile(r"\binput\(|\bstdin\b|\bopen\(0|\bfileinput\b")
_DEFINES = re.compile(r"(?m)^\s*(?:async )?(?:def|class) \w+")
# "Sorry" and "Answer: none" are valid Python.
_ONLY_WORDS = re.compile(r"(?s)(?!.*\b(?:import|return|pass|raise|def|class)\b)[^\d()\[\]=+*<>%]*")
_DISOWNED = re.compile(
    r"(?i)\b(?:wrong|incorrect|buggy|broken|naive|bad|slower|original|mistaken)\b|\b(?:do not|don['’]t|avoid|instead of"
    r"|for comparison|common mistake)\b"
)
_OWNED = re.compile(r"(?i)\b(?:final|fixed|correct(?:ed)?|improved|better|right|updated|revised|here is|here['’]s)\b")


class _Block(NamedTuple):
    code: str
    tree: ast.Module | None
    is_disowned: bool

    @property
    def statements(self) -> list[ast.stmt]:
        return self.tree.body if self.tree else []

    @property
    def reads_input(self) -> bool:
        return bool(_READS_INPUT.search(self.code))


def python_in(value: Any, as_script: bool | None = None) -> str:
    """Its last program, with what that needs from other blocks. `as_script` says whether it is to read its input."""
    text = _unwrapped(value)
    if not (blocks := _blocks_in(text)):
        return "" if fenced_blocks(text) and not tree_of(text) else text
    blocks = [block for block in blocks if not block.is_disowned] or blocks
    if (main := _main_among(blocks, as_script)) is None:
        return ""
    others = [block for block in blocks if block is not main]
    is_script = main.reads_input if as_script is None else as_script
    callers = [block.code for block in blocks[blocks.index(main) + 1 :] if is_script and _starts(block, main)]
    borrowed = _borrowed(main, others, takes_all_functions=not is_script) if main.tree else []
    if not borrowed and not callers:
        return main.code
    future = [node for node in main.statements if isinstance(node, ast.ImportFrom) and node.module == "__future__"]
    own = textwrap.dedent(main.code)
    own = re.sub(r"(?m)^from __future__ .*\n", "", own) if future else own
    return "\n".join([*map(ast.unparse, [*future, *borrowed]), own, *callers[:1]])


def python_form(value: Any) -> str | None:
    """The same for code that differs only in layout, comments and docstrings."""
    code = "" if value is None else python_in(value)
    if not is_python(code) or not (tree := tree_of(code)):
        return None
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node) is not None:
            node.body = node.body[1:]
    return ast.dump(tree) if tree.body else None


def is_python(code: str) -> bool:
    """It is meant as code, though it may be broken."""
    return bool(_DEFINES.search(code) or (tree_of(code) and not _ONLY_WORDS.fullmatch(code)))


def tree_of(code: str) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(textwrap.dedent(code))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _unwrapped(value: Any) -> str:
    """From a JSON field or a tag, if it is in one."""
    text = result_text(value)
    found = object_at(text.strip(), 0) if text.lstrip().startswith("{") else None
    field = field_of(found[0], _NAMES) if found and isinstance(found[0], Mapping) else None
    if field and isinstance(field[0], str):
        return field[0]
    if tree_of(text):
        return text
    text = without_thoughts(text)
    tags = [mark for mark in marks_in(text, _NAMES) if mark.content and text[mark.start] in "<["]
    return tags[-1].content or "" if tags and not any(_DEFINES.match(block) for block in fenced_blocks(text)) else text


def _blocks_in(text: str) -> list[_Block]:
    if tree_of(text):  # its fences are inside strings
        return []
    blocks, lines, done = [], text.split("\n"), 0
    for fence in fences_in(text):
        said = " ".join([*lines[done : fence.first_line], fence.before]).strip()
        lead, done = re.split(r"(?<=[.!?])\s", said)[-1], fence.end_line
        if _PYTHON.fullmatch(fence.language) and not fence.code.lstrip().startswith(">>>"):
            code = fence.code.rstrip() + "\n"
            blocks.append(_Block(code, tree_of(code), bool(_DISOWNED.search(lead) and not _OWNED.search(lead))))
    return blocks or [_Block(code, tree_of(code), False) for code in fenced_blocks(text) if not done or tree_of(code)]


def _main_among(blocks: list[_Block], as_script: bool | None) -> _Block | None:
    """A last program that is broken is still the answer, and an example of its use is none."""
    reading = [block for block in blocks if block.reads_input]
    defining = [block for block in blocks if _defines_a_solution(block, blocks)]
    any_code = [block for block in blocks if is_python(block.code)]
    if as_script is None:
        is_script = reading and (not defining or blocks.index(reading[-1]) >= blocks.index(defining[-1]))
        return next(reversed(reading if is_script else defining or any_code), None)
    printing = [block for block in any_code if re.search(r"\bprint\(|\bstdout\b", block.code)]
    return next(reversed((reading or printing or any_code) if as_script else (defining or any_code)), None)


def _defines_a_solution(block: _Block, blocks: list[_Block]) -> bool:
    if block.tree is None:
        return bool(_DEFINES.search(block.code))
    functions = [name for node in block.statements if _is_a_function(node) for name in _bound_by(node)]
    tries_another = any(_read_by(block.tree) & _functions_of(other) - set(functions) for other in blocks)
    return any(not (tries_another and re.match("test|Test|main$", name)) for name in functions)


def _starts(block: _Block, main: _Block) -> bool:
    """The main block only defines its steps, and this one sets them going."""
    is_idle = all(isinstance(node, (*_DEFINITIONS, ast.Import, ast.ImportFrom, ast.Assign)) for node in main.statements)
    return bool(is_idle and block.tree and not _functions_of(block) and _read_by(block.tree) & _functions_of(main))


def _borrowed(main: _Block, others: list[_Block], takes_all_functions: bool) -> list[ast.stmt]:
    """In the reply's order. Of two definitions of one name, the later counts."""
    assert main.tree
    statements = [node for block in others for node in block.statements]
    offered = {name: node for node in statements for name in _bound_by(node)}
    own = {name for node in main.statements for name in _bound_by(node)}
    wanted = list(_read_by(main.tree))
    if takes_all_functions:
        wanted += [
            name for name, node in offered.items() if _is_a_function(node) and not re.match("test|Test|main$", name)
        ]
    taken: list[ast.stmt] = []
    for name in wanted:
        if name in offered and name not in own and offered[name] not in taken:
            taken.append(offered[name])
            wanted += _read_by(offered[name])
    return [node for node in statements if node in taken]


def _is_a_function(node: ast.stmt) -> bool:
    return isinstance(node, _DEFINITIONS) or (isinstance(node, ast.Assign) and isinstance(node.value, ast.Lambda))


def _functions_of(block: _Block) -> set[str]:
    return {name for node in block.statements if _is_a_function(node) for name in _bound_by(node)}


def _bound_by(node: ast.stmt) -> list[str]:
    if isinstance(node, _DEFINITIONS):
        return [node.name]
    if isinstance(node, ast.Import | ast.ImportFrom):
        return [(alias.asname or alias.name).partition(".")[0] for alias in node.names]
    targets = node.targets if isinstance(node, ast.Assign) else [node.target] if isinstance(node, ast.AnnAssign) else []
    names = (part for target in targets for part in ast.walk(target) if isinstance(part, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _read_by(tree: ast.AST) -> set[str]:
    """The names that it reads, and does not set anywhere itself."""
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    arguments = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    stored = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    return {name.id for name in names} - stored - arguments
