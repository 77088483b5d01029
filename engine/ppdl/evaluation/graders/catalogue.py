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

from ppdl.basics.user_functions import file_named_in
from ppdl.basics.values import as_text
from ppdl.errors import PdlError, Problem, did_you_mean, needs_extra, shorten
from ppdl.evaluation.bundle import bundle_of
from ppdl.evaluation.graders.choices import accepted_in, choice, expected_letter, letter_picked
from ppdl.evaluation.graders.code_tests import SECONDS, checked, code_read, refuse_idle_tests
from ppdl.evaluation.plan import SOLVED
from ppdl.machine.python.own_modules import function_with_neighbours
from ppdl.scorers.formulas import formula_in
from ppdl.scorers.mathematics import same_mathematics
from ppdl.scorers.numerals import NUMBERS, Clock, Number, number_in, number_or_clock_in, written
from ppdl.scorers.texts import label_form, label_in, phrase_in
from ppdl.scorers.unit_tests import is_stopped_by_the_sandbox, is_timeout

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
    read: Callable[[Any, Any, dict[str, Any]], str | None] | None = None
    """Takes the same as `is_right`, and gives what it reads in the answer, or None if it cannot read it."""

    @property
    def stamp(self) -> str:
        return f"{self.name} {self.edition}".strip()


class TimedOut:
    """A verdict of wrong, for lack of time."""

    def __bool__(self) -> bool:
        return False


class Confined:
    """A verdict of wrong, for an answer that tried something which the sandbox forbids."""

    def __bool__(self) -> bool:
        return False


def exact(answer: Any, expected: Any) -> bool:
    """Of the whole answer, or of the part that it marks as its answer."""
    if _is_equal(answer, expected):
        return True
    marked = phrase_in(answer)
    return marked is not None and marked != as_text(answer).strip() and _is_equal(marked, expected)


def _is_equal(answer: Any, expected: Any) -> bool:
    for value, text in ((answer, expected), (expected, answer)):  # a spreadsheet, like a model, has only text
        if isinstance(value, bool) and isinstance(text, str):
            return text.strip().lower() == str(value).lower()
        if isinstance(value, int | float) and isinstance(text, str):
            spelled = number_in(text, for_sure=True) if re.fullmatch(r"-?[\d.,]*\d", text.strip()) else None
            return spelled is not None and _same_number(number_in(value), spelled)
    if isinstance(answer, str) or isinstance(expected, str):
        return _composed(answer) == _composed(expected)
    return bool(answer == expected and isinstance(answer, bool) == isinstance(expected, bool))


def number(answer: Any, expected: Any) -> bool:
    got, wanted = number_or_clock_in(answer), _expected_number(expected)
    if not isinstance(got, Clock):
        return isinstance(wanted, Fraction) and _same_number(got, wanted)
    if isinstance(wanted, Clock):
        return _same_time(got, wanted)
    return bool(got.half) and got.parts == (wanted, Fraction(0))  # 3 pm, where the expected answer leaves out the unit


def _expected_number(expected: Any) -> Number:
    wanted = number_in(expected, for_sure=True)
    if wanted is None and len(mentions := NUMBERS.mentions(NUMBERS.tidy(as_text(expected)), is_marked=True)) == 1:
        wanted = mentions[0].value
    if not isinstance(wanted, Fraction | Clock):
        raise ValueError(f"the expected answer holds no number, or several: {shorten(as_text(expected), 60)}")
    return wanted


def _same_time(got: Clock, wanted: Clock) -> bool:
    def of_the_day(time: Clock) -> tuple[Fraction, ...]:
        hour, *rest = time.parts
        return (hour % 12 + 12 * (time.half == "p"), *rest) if time.half else time.parts

    return of_the_day(got) == of_the_day(wanted) or (got.parts == wanted.parts and not wanted.half)


def _number_read(answer: Any) -> str | None:
    found = number_or_clock_in(answer)
    return None if found is None else written(found)


def _same_number(got: Fraction | None, wanted: Fraction) -> bool:
    """Whole numbers are compared exactly, however large; others may differ by rounding."""
    if got is None or got.denominator == wanted.denominator == 1:
        return got == wanted
    return abs(got - wanted) * 10**9 <= abs(wanted)


def one_of(answer: Any, expected: Any) -> bool:
    return any(exact(answer, each) or label(answer, each) for each in accepted_in(expected))


def _tested(seconds: float, answer: Any, expected: Any, row: dict[str, Any]) -> bool | TimedOut | Confined:
    check = checked(answer, expected, row, seconds)
    if any(map(is_stopped_by_the_sandbox, check.errors)):
        return Confined()
    return TimedOut() if any(map(is_timeout, check.errors)) else check.passed


def label(answer: Any, expected: Any) -> bool:
    """The answer may have reasons before it, on other lines or before a colon."""
    readings = [] if answer is None else [as_text(answer), label_in(answer)]
    return _label(as_text(expected)) in [_label(each) for each in readings if each]


def _label(text: str) -> str:
    return _SAME_LABEL.get(words := label_form(text), words)


def _composed(value: Any) -> str:
    return unicodedata.normalize("NFC", as_text(value).strip())


def _built_in(test_seconds: float) -> list[Grader]:
    return [
        Grader("exact", _with_row(exact), "3", read=_of_the_answer(phrase_in)),
        Grader(
            "number",
            _with_row(number),
            "3",
            lambda expected, row: _expected_number(expected),
            read=_of_the_answer(_number_read),
        ),
        Grader("math", _with_row(same_mathematics), "2", read=_of_the_answer(formula_in)),
        Grader("label", _with_row(label), "2", read=_of_the_answer(label_in)),
        Grader("choice", choice, "2", expected_letter, read=lambda answer, expected, row: letter_picked(answer, row)),
        Grader(
            "any", _with_row(one_of), "2", lambda expected, row: accepted_in(expected), read=_of_the_answer(label_in)
        ),
        Grader(
            "tests",
            functools.partial(_tested, test_seconds),
            f"3, {test_seconds:g} s",
            lambda expected, row: refuse_idle_tests(expected),
            wrong_answer="x = 1",
            read=code_read,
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
    function, edition = function_with_neighbours(name, "grader")
    sources = [each for file, each in bundle_of(file_named_in(name)).digests.items() if file.endswith(".py")]
    edition += "".join(sources[1:])  # an edit of a module that it imports makes it another grader
    return Grader(f"{name} {edition}".strip(), _with_row(function), is_the_users=True)


def _with_row(function: Callable[..., Any]) -> Callable[[Any, Any, dict[str, Any]], Any]:
    try:
        inspect.signature(function).bind(None, None, row=None)
    except (TypeError, ValueError):
        return lambda answer, expected, row: function(answer, expected)
    return lambda answer, expected, row: function(answer, expected, row=row)


def _of_the_answer(read: Callable[[Any], str | None]) -> Callable[[Any, Any, dict[str, Any]], str | None]:
    return lambda answer, expected, row: read(answer)
