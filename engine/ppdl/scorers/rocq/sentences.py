"""Cuts Rocq source into the sentences that the prover takes one by one."""

import functools
import re
from typing import NamedTuple

_LEXEME = re.compile(r'\(\*|\*\)|"[^"]*"?')
_STRUCTURE = re.compile(r"-+|\++|\*+|\}|(?:(?:\d+|\[\s*\w+\s*\])\s*:\s*)?\{")
_END = re.compile(r'"[^"]*"?|(?<!\.)\.(?:\.\.)?(?=\s|\Z)')
_ATTRIBUTES = re.compile(
    r"(?:#\[[^\]]*\]\s*|(?:Local|Global|Program|Polymorphic|Monomorphic|Cumulative|Time|Instructions)\s+"
    r"|Timeout\s+\d+\s+|AllocLimit\s+\d+\s*\w+\s+)*"
)
_NOTATION = re.compile(r'\b(?:Notation|Infix)\s+"([^"]*)"')
_SYMBOLS = "+-*/<>=&|^~@#%!?:"
_INK = re.compile(r"\S")


class Sentence(NamedTuple):
    text: str
    start: int
    ended: bool = True

    @property
    def is_structure(self) -> bool:
        """A bullet or a brace."""
        return bool(_STRUCTURE.fullmatch(self.text))

    @property
    def words(self) -> list[str]:
        """From its command on."""
        return re.findall(r"[\w']+", _ATTRIBUTES.sub("", self.text, count=1))

    @property
    def attributes(self) -> str:
        """All that stands before its command."""
        return self.text[: len(self.text) - len(_ATTRIBUTES.sub("", self.text, count=1))]

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def command(self) -> str:
        return next(iter(self.words), "")

    @property
    def ends_proof(self) -> bool:
        return self.command in ("Qed", "Defined", "Admitted", "Abort", "Save")

    @property
    def normal(self) -> str:
        return " ".join(re.findall(r"[\w']+|\S", self.text))


def without_comments(source: str) -> str:
    """Comments and control characters become spaces, so that every position stays as it is."""
    source = re.sub(r"[\x00-\x08\x0b-\x1f\x7f\ufeff\ud800-\udfff]", " ", source)
    parts, depth, done = [], 0, 0
    for lexeme in _LEXEME.finditer(source):
        if lexeme[0] == "(*":
            if not depth:
                parts.append(source[done : lexeme.start()])
                done = lexeme.start()
            depth += 1
        elif lexeme[0] == "*)" and depth:
            depth -= 1
            if not depth:
                parts.append(re.sub(r"[^\n]", " ", source[done : lexeme.end()]))
                done = lexeme.end()
    return "".join(parts) + (source[done : done + 2] if depth else source[done:])


def sentences_of(source: str, header: str = "") -> list[Sentence]:
    """The last has not `ended` if a full stop, or the end of a string or a comment, is missing.

    `header` is what the prover has read before, whose notations may end in a dot.
    """
    text, found, place = without_comments(source), [], 0
    tokens = _tokens_with_a_dot(source) + _tokens_with_a_dot(header)
    while first := _INK.search(text, place):
        place = first.start()
        dots = (match for match in _END.finditer(text, place) if match[0][0] == ".")
        ends = (dot for dot in dots if not _is_in_a_token(text, place, dot.end(), tokens))
        end = _STRUCTURE.match(text, place) or next(ends, None)
        found.append(Sentence(text[place : end.end() if end else None], place, bool(end)))
        place = end.end() if end else len(text)
    return found


@functools.lru_cache(maxsize=64)
def _tokens_with_a_dot(source: str) -> tuple[str, ...]:
    words = (word.strip("'") for notation in _NOTATION.findall(without_comments(source)) for word in notation.split())
    return tuple(word for word in words if word.endswith(".") and word.strip("."))


def _is_in_a_token(text: str, start: int, end: int, declared: tuple[str, ...]) -> bool:
    """A library may have declared an operator such as `+.` too. No sentence ends on one inside brackets."""
    if text.endswith(declared, start, end):
        return True
    is_operator = end - start > 1 and text[end - 2] in _SYMBOLS
    if not is_operator:
        return False
    begins_with_a_dot = text[start:end].split()[-1].startswith(".")
    return begins_with_a_dot or text.count("(", start, end) > text.count(")", start, end)


def line_and_column(source: str, offset: int) -> tuple[int, int]:
    return source.count("\n", 0, offset) + 1, offset - source.rfind("\n", 0, offset)
