"""Finds the JSON in a reply in one pass, and tells it from the brackets of prose, formulas and code."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ppdl.language.parsers.json_reading import MISSING, mend, read_loosely, tokens

_KEY = r"""\s*+(?:(?://|\#)[^\n{]*+\s*+|/\*[^*{]*+\*/\s*+)*+(?:\\?["'“]|[^\W\d][\w -]{0,40}+:|\d++\s*+:|\}|\Z)"""
_MARK = re.compile(rf"`{{3,}}+(?P<language>[A-Za-z][\w+#-]*+)?|\[|\{{(?={_KEY})")
_OBJECT = re.compile(r"\{" + _KEY)
_QUOTED_KEY = re.compile(r"""\{\s*+(?:\\?["'“][^\n:]*+:|//|/\*|\#)""")
_MEMBER = re.compile(r'\s*+"[^"\n]*+"\s*+:')
_COMMA = re.compile(r"\s*+,")
_WORDS = re.compile(r"\[[^\[\]{}\n`]*+\]")
_GAP = re.compile(r"\s*+,?\s*+(?=\{)")
_ATTACHED = re.compile(r"(?<=[A-Za-z0-9_\])}^\\])")
_OWN_LINE = re.compile(r"(?<![^\n])")
_LINE_END = re.compile(r"[ \t\r]*+(?![^\n])")
_JSON_FENCES = ("json", "jsonc", "json5")

# How much a value looks like an answer.
_WORD_LIST, _CITATION, _NUMBER_LIST, _LIST, _RECORD, _WHOLE_FENCE = range(6)


@dataclass(frozen=True, slots=True)
class _Candidate:
    text: str
    value: Any
    weight: int
    fence: str | None
    """The language of the fence around it, which may be empty."""

    @property
    def rank(self) -> tuple[int, ...]:
        in_json = self.fence in _JSON_FENCES
        in_code = bool(self.fence) and not in_json
        whole = self.value is not MISSING
        return in_json, self.weight > _CITATION, not in_code, self.weight, whole, self.fence is not None


def find_json(reply: str) -> Any:
    """The value that most looks like the answer, the last of equals, or the empty string if there is none."""
    text = reply.strip()
    if text.endswith("}") and _MEMBER.match(text):  # the prompt held the opening brace
        text = "{" + text
    if (value := read_loosely(text)) is not MISSING:
        return value
    best = max(reversed(list(_candidates(text))), key=lambda candidate: candidate.rank, default=None)
    if best is None:
        return ""
    return mend(best.text) if best.value is MISSING else best.value


def _candidates(text: str) -> Iterator[_Candidate]:
    fence, fence_start, position = None, 0, 0
    while mark := _MARK.search(text, position):
        position = mark.end()
        if mark[0][0] != "`":
            position, candidate = _bracketed(text, mark.start(), fence)
            if candidate:
                yield candidate
        elif fence is None or mark["language"]:
            fence, fence_start = (mark["language"] or "").lower(), position
        else:
            yield from _fenced(text[fence_start : mark.start()], fence)
            fence = None
    if fence is not None:
        yield from _fenced(text[fence_start:], fence)


def _fenced(text: str, fence: str) -> Iterator[_Candidate]:
    """A fence that holds one value and nothing else. Only there does a number or a string count."""
    if fence in ("", *_JSON_FENCES) and (value := read_loosely(text)) is not MISSING:
        if_unnamed = _RECORD if "{" in text else _LIST
        yield _Candidate(text, value, _WHOLE_FENCE if fence else if_unnamed, fence)


def _bracketed(text: str, start: int, fence: str | None) -> tuple[int, _Candidate | None]:
    """Where to read on after an opening bracket, and what it opened."""
    end, is_json = _extent(text, start)
    if not is_json:
        if not (words := _WORDS.match(text, start)):
            return end, None
        is_list = "," in words[0] or fence in _JSON_FENCES or words.end() - start == len(text)
        return words.end(), _Candidate(words[0], MISSING, _WORD_LIST, fence) if is_list else None
    source = text[start:end]
    value = read_loosely(source)
    if value is MISSING and not source.strip("[{ \n") and len(source) < len(text):
        return end, None
    if _ATTACHED.match(text, start) and not _OWN_LINE.match(text, start) and not re.search("[,:]", source):
        return end, None  # as in a[0] and x^{}
    if isinstance(value, dict) and value:
        end, value = _with_neighbours(text, end, value)
    weight = _weight(source, value)
    if weight == _CITATION and _OWN_LINE.match(text, start) and _LINE_END.match(text, end):
        weight = _LIST
    return end, _Candidate(source, value, weight, fence)


def _weight(source: str, value: Any) -> int:
    if _QUOTED_KEY.search(source, 0, 2000) or (value is not MISSING and "{" in source and ":" in source):
        return _RECORD
    if re.search(r"""["'A-Za-z]""", source):
        return _LIST if value is not MISSING or source[0] == "[" else _NUMBER_LIST
    return _NUMBER_LIST if re.search("[,:.]", source) else _CITATION


def _with_neighbours(text: str, end: int, first: dict[str, Any]) -> tuple[int, Any]:
    """Objects in a row are a list that lacks its brackets. With the same keys and no commas, they are attempts."""
    row, has_commas = [first], False
    while (gap := _GAP.match(text, end)) and _OBJECT.match(text, gap.end()):
        next_end, _ = _extent(text, gap.end())
        if (value := read_loosely(text[gap.end() : next_end])) is MISSING:
            break
        row.append(value)
        end, has_commas = next_end, has_commas or "," in gap[0]
    return end, row if has_commas or any(each.keys() != first.keys() for each in row) else row[-1]


def _extent(text: str, start: int) -> tuple[int, bool]:
    """Where the value that opens here ends or breaks off. For a bracket of prose: where that shows, and False."""
    opened: list[str] = []
    is_json = False
    for token in tokens(text, start):
        kind, word = token.lastgroup, token[0]
        if kind == "prose":
            return token.start(), is_json or word[0] == "`"
        if word == "{" and not is_json and not _OBJECT.match(text, token.start()):
            return token.start(), False
        if kind == "word" and not is_json and word not in ("...", "…"):
            return token.start(), False
        is_json = is_json or word == "{" or kind == "string"
        if kind == "open":
            opened.append(word)
        elif kind == "close":
            if word == ")" and opened[-1] != "(":
                if not is_json:  # as in [0, 1)
                    return token.end(), False
                continue
            while opened.pop() != "{" and word == "}" and opened:
                pass
            if opened:
                continue
            if not (word == "}" and (comma := _COMMA.match(text, token.end())) and _MEMBER.match(text, comma.end())):
                return token.end(), True
            opened.append("{")  # it was closed too early
    return len(text), True
