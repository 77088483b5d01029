"""The graders for which a row offers several answers: `choice` and `any`."""

import re
from collections.abc import Mapping
from typing import Any

from ppdl.basics.values import as_text
from ppdl.errors import quoted
from ppdl.evaluation.datasets.cell_values import value_in
from ppdl.evaluation.graders.code_tests import listed
from ppdl.scorers.answers.reader import final_answer
from ppdl.scorers.options import Options
from ppdl.scorers.texts import plain_text


def choice(answer: Any, expected: Any, row: dict[str, Any]) -> bool:
    return letter_picked(answer, row) == expected_letter(expected, row)


def letter_picked(answer: Any, row: dict[str, Any]) -> str | None:
    """A digit alone is an index from 0, unless it could be an option's text."""
    options = _options_of(row)
    if letter := final_answer(answer, options):
        return str(letter)
    return _at_index(answer, options) if not options.are_numbers else None


def expected_letter(expected: Any, row: dict[str, Any]) -> str:
    """A number of JSON's is an index first, as MMLU has it. A text is an option's label or text first."""
    options, text = _options_of(row), as_text(expected)
    as_index, as_option = _at_index(expected, options), final_answer(expected, options)
    first, second = (as_option, as_index) if isinstance(expected, str) else (as_index, as_option)
    if letter := options.by_label(text) or first or second:
        return str(letter)
    raise ValueError(f"the expected answer {quoted(expected, 60)} is no option's letter, text or index from 0")


def could_be_two_options(expected: Any, row: dict[str, Any]) -> bool:
    options, text = _options_of(row), as_text(expected)
    readings = {_at_index(expected, options), options.by_text(text)}
    return not options.by_label(text) and None not in readings and len(readings) == 2


def is_index(value: Any) -> bool:
    return bool(re.fullmatch(r"\d(\.0)?", as_text(value).strip()))


def _at_index(value: Any, options: Options) -> str | None:
    index = int(as_text(value).strip()[0]) if is_index(value) else len(options.letters)
    return options.letters[index : index + 1] or None


def _options_of(row: dict[str, Any]) -> Options:
    given: Any = next((value_in(row[name]) for name in ("choices", "options") if row.get(name)), [])
    if isinstance(given, Mapping):  # ARC labels some rows from 1
        return Options(list(given.get("text", given.values())), list(given.get("label", given)))
    return Options(listed(given))


def accepted_in(expected: Any) -> list[Any]:
    """A list; or a mapping as SQuAD, TriviaQA and BIG-Bench have it."""
    if isinstance(expected := value_in(expected), Mapping):
        if name := next((name for name in ("text", "aliases") if name in expected), None):
            return accepted_in(expected[name])
        if not all(isinstance(score, int | float) for score in expected.values()):
            raise ValueError(f"the expected answer is no list of accepted ones: {quoted(expected, 60)}")
        expected = [text for text, score in expected.items() if score > 0 and score == max(expected.values())]
    if not (accepted := [each for each in listed(expected) if plain_text(each)]):
        raise ValueError("the list of accepted answers is empty")
    return accepted
