"""The graders for which a row offers several answers: `choice` and `any`."""

import re
from collections.abc import Mapping
from typing import Any

from ppdl.basics.values import as_text
from ppdl.errors import quoted
from ppdl.evaluation.graders.code_tests import listed
from ppdl.scorers.readings import choice_in, plain_text

_LETTERS = "ABCDEFGHIJ"


def choice(answer: Any, expected: Any, row: dict[str, Any]) -> bool:
    return _letter_of(answer, row) == expected_letter(expected, row)


def expected_letter(expected: Any, row: dict[str, Any]) -> str:
    if letter := _letter_of(expected, row):
        return letter
    raise ValueError(f"the expected answer {quoted(expected, 60)} is no option's letter, text or index from 0")


def is_index(value: Any) -> bool:
    return bool(re.fullmatch(r"\d(\.0)?", as_text(value).strip()))


def _letter_of(value: Any, row: dict[str, Any]) -> str | None:
    options: Any = next((row[name] for name in ("choices", "options") if row.get(name)), [])
    labels = list(map(as_text, options.get("label", options))) if isinstance(options, Mapping) else []
    texts = options.get("text", options.values()) if isinstance(options, Mapping) else listed(options)
    letters = _LETTERS[: len(texts)] if len(texts) > 1 else _LETTERS
    if is_index(value):  # ARC labels some rows from 1
        digit = as_text(value).strip()[0]
        index = labels.index(digit) if digit in labels else int(digit)
        return letters[index : index + 1] or None
    by_text = dict(zip(map(plain_text, texts), letters, strict=False))
    is_letter = len(plain_text(value) or "") == 1
    return (None if is_letter else by_text.get(plain_text(value))) or choice_in(value)


def accepted_in(expected: Any) -> list[Any]:
    """A list; or a mapping as SQuAD, TriviaQA and BIG-Bench have it."""
    if isinstance(expected, Mapping):
        if name := next((name for name in ("text", "aliases") if name in expected), None):
            return accepted_in(expected[name])
        if not all(isinstance(score, int | float) for score in expected.values()):
            raise ValueError(f"the expected answer is no list of accepted ones: {quoted(expected, 60)}")
        expected = [text for text, score in expected.items() if score > 0 and score == max(expected.values())]
    if not (accepted := [each for each in listed(expected) if plain_text(each)]):
        raise ValueError("the list of accepted answers is empty")
    return accepted
