"""The ways to tell a right answer from a wrong one."""

import functools
import importlib
import importlib.util
import inspect
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ppdl.basics.user_functions import function_named
from ppdl.basics.values import as_text
from ppdl.errors import PdlError, Problem, did_you_mean, needs_extra, shorten
from ppdl.evaluation.graders.choices import accepted_in, choice, expected_letter
from ppdl.evaluation.graders.code_tests import SECONDS, checked, refuse_idle_tests
from ppdl.evaluation.plan import SOLVED
from ppdl.scorers.mathematics import same_mathematics
from ppdl.scorers.numerals import number_in
from ppdl.scorers.unit_tests import is_timeout

_SAME_LABEL = {
    **dict.fromkeys(("yes", "supports", "supported"), "true"),
    **dict.fromkeys(("no", "refutes", "refuted"), "false"),
}


@dataclass(frozen=True, slots=True)
class Grader:
    name: str
    """It changes when the user's own function does."""
    is_right: Callable[[Any, Any, dict[str, Any]], Any]
    """Takes the answer, the expected answer and the whole row."""
    edition: str = ""
    """Stored verdicts of another edition are made again."""
    read_expected: Callable[[Any, dict[str, Any]], object] | None = None
    """Raises for an expected answer that it cannot use."""
    wrong_answer: str = "Xyzzy -987654321.125"
    is_the_users: bool = False

    @property
    def stamp(self) -> str:
        return f"{self.name} {self.edition}".strip()


class TimedOut:
    """A verdict of wrong, for lack of time."""

    def __bool__(self) -> bool:
        return False


def exact(answer: Any, expected: Any) -> bool:
    for value, text in ((answer, expected), (expected, answer)):  # a spreadsheet, like a model, has only text
        if isinstance(value, bool) and isinstance(text, str):
            return text.strip().lower() == str(value).lower()
        if isinstance(value, int | float) and isinstance(text, str):
            written = number_in(text, for_sure=True) if re.fullmatch(r"-?[\d.,]*\d", text.strip()) else None
            return written is not None and _same_number(number_in(value), written)
    if isinstance(answer, str) or isinstance(expected, str):
        return _composed(answer) == _composed(expected)
    return bool(answer == expected and isinstance(answer, bool) == isinstance(expected, bool))


def number(answer: Any, expected: Any) -> bool:
    return _same_number(number_in(answer), _expected_number(expected))


def _expected_number(expected: Any) -> Fraction:
    if (wanted := number_in(expected, for_sure=True)) is None:
        raise ValueError(f"the expected answer holds no number, or several: {shorten(as_text(expected), 60)}")
    return wanted


def _same_number(got: Fraction | None, wanted: Fraction) -> bool:
    """Whole numbers are compared exactly, however large; others may differ by rounding."""
    if got is None or got.denominator == wanted.denominator == 1:
        return got == wanted
    return abs(got - wanted) * 10**9 <= abs(wanted)


def one_of(answer: Any, expected: Any) -> bool:
    return any(exact(answer, each) or label(answer, each) for each in accepted_in(expected))


def _tested(seconds: float, answer: Any, expected: Any, row: dict[str, Any]) -> bool | TimedOut:
    check = checked(answer, expected, row, seconds)
    return TimedOut() if any(map(is_timeout, check.errors)) else check.passed


def label(answer: Any, expected: Any) -> bool:
    """The answer may have reasons before it, on other lines or before a colon."""
    text = as_text(answer).strip()
    last_line = text.rpartition("\n")[2]
    return _label(as_text(expected)) in map(_label, (text, last_line, last_line.rpartition(":")[2]))


def _label(text: str) -> str:
    words = " ".join(re.findall(r"-?\d+(?:\.\d+)?|[^\W_]+[+#]*", _composed(text).casefold())) or text.strip()
    return _SAME_LABEL.get(words, words)


def _composed(value: Any) -> str:
    return unicodedata.normalize("NFC", as_text(value).strip())


def _built_in(test_seconds: float) -> list[Grader]:
    return [
        Grader("exact", _with_row(exact), "2"),
        Grader("number", _with_row(number), "2", lambda expected, row: _expected_number(expected)),
        Grader("math", _with_row(same_mathematics)),
        Grader("label", _with_row(label)),
        Grader("choice", choice, "", expected_letter),
        Grader("any", _with_row(one_of), "", lambda expected, row: accepted_in(expected)),
        Grader(
            "tests",
            functools.partial(_tested, test_seconds),
            f"2, {test_seconds:g} s",
            lambda expected, row: refuse_idle_tests(expected),
            wrong_answer="x = 1",
        ),
        Grader(SOLVED, lambda answer, expected, row: False),
    ]


def grader_named(name: str, test_seconds: float = SECONDS) -> Grader:
    """One of ours, or the user's as FILE.py:FUNCTION or MODULE:FUNCTION. Raises PdlError."""
    if name == "math" and not importlib.util.find_spec("math_verify"):
        raise needs_extra("the math grader", "math")
    ours = {grader.name: grader for grader in _built_in(test_seconds)}
    if name in ours:
        return ours[name]
    if ":" not in name:
        hint = did_you_mean(name, ours) or f"choose from {', '.join(ours)}, or give FILE.py:FUNCTION"
        raise PdlError(Problem(f'unknown grader "{name}"', hint=hint))
    function, edition = function_named(name, "grader")
    return Grader(f"{name} {edition}".strip(), _with_row(function), is_the_users=True)


def _with_row(function: Callable[..., Any]) -> Callable[[Any, Any, dict[str, Any]], Any]:
    try:
        inspect.signature(function).bind(None, None, row=None)
    except (TypeError, ValueError):
        return lambda answer, expected, row: function(answer, expected)
    return lambda answer, expected, row: function(answer, expected, row=row)
