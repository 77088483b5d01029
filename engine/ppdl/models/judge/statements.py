"""Finds the verdict that an answer states. What is negated, in conflict or mere prose is no verdict."""

import json
import re
from typing import NamedTuple

WORDS = {"true": True, "yes": True, "false": False, "no": False}
WORD = re.compile(r"(?<![a-z])(true|false|yes|no)(?![a-z])", re.IGNORECASE)

# The other patterns stay text, which `re` compiles on first use, since most runs have no judge.
_WORD = r"(?P<word>true|false|yes|no)"
_MARKUP = r"""[ \t*_`"'“”#>\[(]"""
# What follows a word that stands by itself, and not in "no mistake" or "true or false".
_ALONE = (
    r"""(?=[*_`"'“”\])}$]*[ \t]*(?:$|[.,;:!(—–<]|-\s|(?:because|since)\b))(?!\W{0,4}(?:or|and|but)\W+(?:true|false))"""
)
_LABEL = r"(?:verdict|answer|conclusion|judge?ment|assessment|evaluation)"
_LEAD_IN = r"(?:(?:so|thus|hence|therefore|overall|wait|actually|correction|no)\b[\s,:]*)"
_SENTENCE_START = r"(?:^|(?<=[.!?])\s)"
_FLAGS = re.IGNORECASE | re.MULTILINE

_OPENING = rf"\s*(?:\d\.|-|```\w*\n)?{_MARKUP}*{_WORD}{_ALONE}"
_LABELLED = (
    rf"{_SENTENCE_START}[-\s*#_]{{0,8}}{_LEAD_IN}{{0,3}}(?:(?:the|my) )?(?:final )?{_LABEL}[*_]*(?: is:?| ?[:=])"
    rf"[\s*_`\"'“\[]{{0,8}}{_WORD}{_ALONE}(?!\W{{0,4}}(?:but|yet|while|whereas|if|unless)\b)",
    rf"(?:\\boxed\{{(?:\\text(?:bf)?\{{)?|<{_LABEL}>\s*){_WORD}\s*[}}<]",
)
_SECOND_THOUGHTS = (
    rf"{_SENTENCE_START}[\s*_]{{0,8}}{_LEAD_IN}{{0,3}}(?:(?:it|this|that|the (?:statement|claim))(?: is|'s) )?"
    rf"[*_]*(?P<negated>not )?{_WORD}[*_]*(?:[.!]|$)"
)
_PREDICATE = r"\b(?:is|are|was|\w+'s|isn't|aren't|not)\b(?: \w+ly)? (true|correct|right|false|incorrect|wrong)\b"
_NEGATION = r"\b(?:not|no|none|nothing|neither|never)\b|n't\b"
_AGREEING = ("true", "correct", "right")
_FIELD = rf"(?:final_|is_?)?(?:{_LABEL}|result|value|response|correct|true|valid)"
_PAIR = rf'"(?P<name>\w+)"\s*:\s*"?{_WORD}"?\s*(?=[,}}]|$)'


class Statement(NamedTuple):
    verdict: bool
    start: int
    """Of its word, in the answer."""


def statement_in(answer: str, cut_off: bool = False) -> Statement | None:
    """Of an answer that was cut off, only the opening counts: the rest may be a thought that nothing marks as one."""
    is_json = answer.lstrip().removeprefix("```json").removeprefix("```").lstrip().startswith("{")
    words = _fields(answer, cut_off) if is_json else _in_prose(answer, cut_off)
    verdicts = {WORDS[word["word"].lower()] for word in words}
    return Statement(verdicts.pop(), words[0].start("word")) if len(verdicts) == 1 else None


def _fields(answer: str, cut_off: bool) -> list[re.Match[str]]:
    """Only a field whose name is known: "has_errors" would mean the opposite."""
    pairs = [pair for pair in re.finditer(_PAIR, answer, re.I) if re.fullmatch(_FIELD, pair["name"], re.I)]
    if cut_off:
        return [pair for pair in pairs if not answer[: pair.start()].strip("`json{ \t\n")]
    try:
        document = json.JSONDecoder().raw_decode(answer, answer.index("{"))[0]
    except (ValueError, RecursionError):
        return []
    return [pair for pair in pairs if str(document.get(pair["name"])).lower() == pair["word"].lower()]


def _in_prose(answer: str, cut_off: bool) -> list[re.Match[str]]:
    opening = re.match(_OPENING, answer, _FLAGS)
    labelled = [word for pattern in _LABELLED for word in re.finditer(pattern, answer, _FLAGS)]
    if "```json" in answer and not cut_off:
        labelled += _fields(" " * (start := answer.index("```json")) + answer[start:], cut_off)
    words = [opening, *labelled] if opening else labelled
    if not words or (cut_off and not _opens_for_certain(words[0], answer)):
        return []
    verdict = WORDS[words[0]["word"].lower()]
    thoughts = re.compile(_SECOND_THOUGHTS, _FLAGS).finditer(answer, words[0].end())
    later = (WORDS[word["word"].lower()] != bool(word["negated"]) for word in thoughts)
    return [] if (not verdict) in (*later, _gloss_of(words[0], answer)) else words


def _opens_for_certain(word: re.Match[str], answer: str) -> bool:
    """A thought may well begin with "Yes, so…"."""
    rest = answer[word.end() :]
    return word.start() == 0 and (word["word"].lower() in ("true", "false") or not rest.strip() or "." in rest)


def _gloss_of(word: re.Match[str], answer: str) -> bool | None:
    """What the clause after the word says, as in "Yes, that is false"."""
    clause = re.split(r"[.;\n]|\b(?:because|since|but|as|and|when|if)\b", answer[word.end() :][:300].lower())[0]
    if predicate := re.search(_PREDICATE, clause):
        return (predicate[1] in _AGREEING) != (len(re.findall(_NEGATION, clause[: predicate.end()])) % 2 == 1)
    return None
