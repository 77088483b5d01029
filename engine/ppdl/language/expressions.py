"""Values with `${ … }` in them: text, lists and mappings."""

import re
from dataclasses import dataclass
from typing import Any

from ppdl.language.document import Node
from ppdl.language.formula import Formula, compile_formula
from ppdl.language.source import Place

_STRING_OR_BRACE = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[{}]""", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Constant:
    value: Any


@dataclass(frozen=True, slots=True)
class Template:
    pieces: tuple[str | Formula, ...]


@dataclass(frozen=True, slots=True)
class ListOf:
    items: tuple["Expression", ...]


@dataclass(frozen=True, slots=True)
class MappingOf:
    items: tuple[tuple["Expression", "Expression"], ...]


Expression = Constant | Formula | Template | ListOf | MappingOf


def expression_of(node: Node, raw: bool = False) -> Expression:
    if isinstance(node.value, list):
        return ListOf(tuple(expression_of(item, raw) for item in node.value))
    if isinstance(node.value, dict):
        pairs = [(Node(key, node.keys[key]), item) for key, item in node.value.items()]
        return MappingOf(tuple((expression_of(key, raw), expression_of(item, raw)) for key, item in pairs))
    if raw or not isinstance(node.value, str) or "${" not in node.value:
        return Constant(node.value)
    pieces = _split(node.value, node.place)
    return pieces[0] if len(pieces) == 1 and isinstance(pieces[0], Formula) else Template(pieces)


def _split(text: str, place: Place) -> tuple[str | Formula, ...]:
    # Jinja's own lexer would take the minus of "${-1}" for white-space control and drop it.
    pieces: list[str | Formula] = []
    done = 0
    while (start := text.find("${", done)) >= 0:
        here = place.find("${", skip=text.count("${", 0, start))
        end = _closing_brace(text, start + 2, here)
        pieces += [text[done:start], compile_formula(text[start + 2 : end], here)]
        done = end + 1
    return tuple(piece for piece in (*pieces, text[done:]) if piece != "")


def _closing_brace(text: str, start: int, place: Place) -> int:
    depth = 1
    for token in _STRING_OR_BRACE.finditer(text, start):
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if not depth:
            return token.start()
    rest_of_line = place.source.lines[place.line - 1][place.column :]
    for mark, meaning in ((": ", "mapping"), (" #", "comment")):
        if mark in rest_of_line and "}" in rest_of_line.partition(mark)[2]:
            message = f'"{mark}" inside an unquoted expression starts a YAML {meaning}'
            raise place.find(mark).error(message, "put the whole value in quotes")
    raise place.error('this "${" is never closed', """add "}"; to write "${" as text, use ${ '${' }""")
