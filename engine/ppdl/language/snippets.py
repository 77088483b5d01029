"""Compiles the Python in `code` blocks, and maps its lines to those of the program."""

import ast
import functools
from dataclasses import dataclass
from types import CodeType

from ppdl.language.effects import DRAWING_WORDS, only_computes
from ppdl.language.source import Place

NO_RESULT = 'the Python block sets no "result"'
NO_RESULT_HINT = "end it with: result = …"
_DYNAMIC = frozenset({"globals", "locals", "vars", "eval", "exec", "dir"})


@dataclass(frozen=True, slots=True)
class Snippet:
    code: CodeType
    reads: tuple[str, ...]
    reads_any: bool
    """It may look variables up by names that it computes."""
    may_set_result: bool
    imports: tuple[str, ...] = ()
    words: frozenset[str] = frozenset()
    """Its names, attributes and texts: whatever it might look up."""
    is_inert: bool = False
    """It changes nothing, provided that the variables which it reads are plain data."""
    suggests_draw: bool = False
    """It reads `pdl_rng`, or names a module or an attribute such as `random`."""


def compile_snippet(text: str, place: Place) -> Snippet:
    try:
        return _compiled(text)
    except SyntaxError as error:
        raise place_of_line(place, text, error.lineno or 1).error(f"{type(error).__name__}: {error.msg}") from None


@functools.lru_cache(maxsize=1024)
def _compiled(text: str) -> Snippet:
    tree = ast.parse(text)
    nodes = list(ast.walk(tree))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    updated = {id(node.target) for node in nodes if isinstance(node, ast.AugAssign)}
    reads = tuple(dict.fromkeys(n.id for n in names if not isinstance(n.ctx, ast.Store) or id(n) in updated))
    reads_any = not _DYNAMIC.isdisjoint(reads)
    bound = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    bound |= {str(getattr(node, "asname", None) or getattr(node, "name", "")) for node in nodes}
    code = compile(tree, f"<python block {hash(text):x}>", "exec")
    imports = _imports_in(nodes)
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    return Snippet(
        code,
        reads,
        reads_any,
        may_set_result=reads_any or not bound.isdisjoint({"result", "*"}),
        imports=imports,
        words=frozenset({*reads, *attributes, *texts}),
        is_inert=all(map(only_computes, nodes)),
        suggests_draw="pdl_rng" in reads or not DRAWING_WORDS.isdisjoint([*attributes, *".".join(imports).split(".")]),
    )


def _imports_in(nodes: list[ast.AST]) -> tuple[str, ...]:
    """What follows `from MODULE import` may be a module too."""
    found: list[str] = []
    for node in nodes:
        if isinstance(node, ast.Import):
            found += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found += [node.module or "", *(f"{node.module}.{alias.name}" for alias in node.names)]
    return tuple(found)


def place_of_line(place: Place, text: str, number: int) -> Place:
    """Interpolation and YAML's folding both move lines, so a line is found by its text where that is possible."""
    lines = text.split("\n")
    number = max(1, min(number, len(lines)))
    wanted = lines[number - 1].strip()
    found = place.find(wanted, skip="\n".join(lines[: number - 1]).count(wanted)) if wanted else place
    if found is not place or place.source.lines[place.line - 1][place.column - 1 : place.column] != "|":
        return found
    line = min(place.line + number, place.last_line, len(place.source.lines))
    written = place.source.lines[line - 1]
    return Place(place.source, line, len(written) - len(written.lstrip()) + 1, line)
