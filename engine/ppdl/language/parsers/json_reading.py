"""Reads one JSON value as a model writes it: the common slips in linear time, and the rest by json-repair."""

import contextlib
import json
import re
import sys
from collections.abc import Iterator
from typing import Any

MISSING: Any = object()
MAX_REPAIRED_CHARACTERS = 100_000
_STEPS_PER_CHARACTER = 150

# A string spans lines only if it ends as a string should, so that a stray quote does not swallow the reply.
_STRING = r"""Q(?:[^Q\\]|\\.)*+Q(?=\s*+(?:[,:\]})]|\Z))|Q(?:[^Q\\\n]|\\.)*+Q?"""
_TOKEN = re.compile(
    rf"""(?P<string>{_STRING.replace("Q", '"')}|{_STRING.replace("Q", "'")})
    |(?P<open>[\[{{(])|(?P<close>[\]}})])|(?P<separator>[,:])
    |(?P<prose>```|\n\r?\n(?=[^\W\d]))
    |(?P<comment>(?<!:)//[^\n]*+|\#[ ][^\n]*+|/\*(?:(?!/\*).)*?\*/)
    |(?P<constant>(?:-?\d++(?:\.\d++)?(?:[eE][-+]?\d++)?|true|false|null|True|False|None|NaN|-?Infinity)(?![\w.']))
    |(?P<word>(?:[^\s\[\]{{}}(),:"\\`]|\\.?)++|`)""",
    re.VERBOSE | re.DOTALL,
)
_SPELLINGS = {"True": "true", "False": "false", "None": "null", "(": "[", ")": "]"}
_REQUOTED = {'"': '\\"', "\\'": "'"}
_DECODER = json.JSONDecoder(strict=False)


def tokens(text: str, start: int = 0) -> Iterator[re.Match[str]]:
    return _TOKEN.finditer(text, start)


def read_loosely(text: str) -> Any:
    """The whole text as one value, or MISSING. It may have trailing commas, comments, bare keys and Python's forms."""
    if (value := _decode(text)) is not MISSING:
        return value
    text = text.strip()
    if text in ("True", "False"):
        return text == "True"
    if not text.startswith(("[", "{", "(", "//", "/*")) or (text[0] == "(" and "," not in text):
        return MISSING
    return _decode(" ".join(_strict_tokens(text)))


def mend(text: str) -> Any:
    """A broken value. One that is too much for json-repair can still be read if it only breaks off."""
    if len(text) <= MAX_REPAIRED_CHARACTERS:
        with contextlib.suppress(_TooMuchWork):
            return _repair(text)
    if (value := _decode(" ".join(_closed(_strict_tokens(text))))) is MISSING:
        raise ValueError("it is broken, and too long or too tangled to repair")
    return value


class _TooMuchWork(Exception):
    pass


def _repair(text: str) -> Any:
    """json-repair takes minutes on some texts of a few KB. Its steps are counted, as a clock would vary the result."""
    import json_repair

    steps_left = _STEPS_PER_CHARACTER * (len(text) + 5_000)

    def count_step(*_: object) -> Any:
        nonlocal steps_left
        steps_left -= 1
        if steps_left < 0:
            raise _TooMuchWork
        return count_step

    tracer = sys.gettrace()
    sys.settrace(count_step)
    try:
        return json_repair.loads(text, skip_json_loads=True)
    finally:
        sys.settrace(tracer)


def _decode(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except ValueError:
        return MISSING


def _strict_tokens(text: str) -> list[str]:
    words: list[str] = []
    for token in tokens(text):
        word = _SPELLINGS.get(token[0], token[0])
        if token.lastgroup == "comment" or word.isspace():
            continue
        if word[0] == "'" and len(word) > 1 and word[-1] == "'":
            word = '"' + re.sub(r'\\.|"', lambda found: _REQUOTED.get(found[0], found[0]), word[1:-1]) + '"'
        elif word in ("]", "}") and words[-1:] == [","]:
            words.pop()
        elif word == ":" and words and re.fullmatch(r"[\w-]+", words[-1]):
            words[-1] = f'"{words[-1]}"'
        words.append(word)
    return words


def _closed(words: list[str]) -> list[str]:
    """A value that breaks off, with its brackets closed. A last member that cannot be completed goes."""
    closers: list[str] = []
    member = 0
    for index, word in enumerate(words):
        if word in ("[", "{"):
            closers.append("]" if word == "[" else "}")
            member = index + 1
        elif word in ("]", "}"):
            del closers[-1:]
            member = index + 1
        elif word == ",":
            member = index
    if not closers:
        return words
    tail = words[member:]
    for ending in (tail, [*tail[:-1], "".join(tail[-1:]) + '"']):
        last = " ".join(ending).removeprefix(",")
        if last.strip() and _decode(f"[{last}]" if closers[-1] == "]" else f"{{{last}}}") is not MISSING:
            return [*words[:member], *ending, *reversed(closers)]
    return [*words[:member], *reversed(closers)]
