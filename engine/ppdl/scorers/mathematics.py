"""Compares mathematics through Math-Verify, in a process of its own, since its time limits need a main thread."""

import functools
import json
import logging
import re
import subprocess
import sys
import threading
import zlib
from typing import Any

from ppdl.scorers.formulas import expected_formula, formula_in, plain_number

_MOST_SECONDS = 60
_DECIMALS = 6
_TINY = 0.01
"""Math-Verify rounds to six decimals, so what is smaller than this must also agree in its leading digits."""
_CLOSE = 1e-4
_lock = threading.Lock()
_helpers: list[subprocess.Popen[str]] = []


def same_mathematics(answer: Any, expected: Any) -> bool:
    """As a grader has it: a decimal may be rounded, and a bare list may stand for a tuple."""
    got, wanted = formula_in(answer), expected_formula(expected)
    if got is None or wanted is None:
        return False
    numbers = plain_number(got), plain_number(wanted)
    if numbers[0] is None or numbers[1] is None:
        return _same(got, wanted, both_ways=False)
    is_rounded = "." in got + wanted and round(numbers[0], _DECIMALS) == round(numbers[1], _DECIMALS)
    return numbers[0] == numbers[1] or (is_rounded and abs(numbers[0] - numbers[1]) <= _CLOSE * abs(numbers[1]))


def same_formulas(one: str, other: str) -> bool:
    """As a merge has it, of two that `formula_in` gave: each must pass for the other, and nothing is rounded."""
    numbers = plain_number(one), plain_number(other)
    return _same(one, other, both_ways=True) if None in numbers else numbers[0] == numbers[1]


def is_mathematics(answer: Any) -> bool:
    return formula_in(answer) is not None


def _same(answer: str, expected: str, both_ways: bool) -> bool:
    """Two words are not compared as products of their letters."""
    words = [re.fullmatch(r"(?:\\text\w*\{)?([^\W\d]{3}[^\d\\{}^=+*/-]*)\}?", each) for each in (answer, expected)]
    if words[0] and words[1]:
        return words[0][1].lower().split() == words[1][1].lower().split()
    return answer == expected or _asked(answer, expected, both_ways)


@functools.lru_cache(maxsize=2**14)
def _asked(answer: str, expected: str, both_ways: bool) -> bool:
    with _lock:
        if not _helpers:
            pipe, command = subprocess.PIPE, [sys.executable, "-P", "-m", __name__]
            options: dict[str, Any] = {"stdin": pipe, "stdout": pipe, "stderr": subprocess.DEVNULL}
            _helpers.append(subprocess.Popen(command, text=True, start_new_session=True, **options))
        helper = _helpers[0]
        assert helper.stdin and helper.stdout
        watchdog = threading.Timer(_MOST_SECONDS, helper.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            print(json.dumps([answer, expected, both_ways]), file=helper.stdin, flush=True)
            return bool(json.loads(helper.stdout.readline()))
        except (OSError, ValueError):
            _helpers.pop().kill()
            raise RuntimeError("Math-Verify gave no verdict") from None
        finally:
            watchdog.cancel()


def _serve() -> None:
    """It ends when its input does, and so with us."""
    from math_verify import parse, verify

    @functools.lru_cache(maxsize=2**12)
    def read(formula: str) -> tuple[Any, list[complex]]:
        parsed = parse(f"\\boxed{{{formula}}}")
        return parsed, [value for each in parsed[:1] for value in _values_in(each)]

    def is_same(answer: str, expected: str, both_ways: bool) -> bool:
        (got, own), (wanted, others) = read(answer), read(expected)
        pairs = ((own, others), (others, own))
        if any(_lacks(b, value) for a, b in pairs for value in a if b and 0 < abs(value) < _TINY):
            return False
        if both_ways and len(own) == len(others) == 1 and _lacks(others, own[0]):
            return False  # which is quick, while algebra takes long to give up
        return bool(verify(wanted, got) and (not both_ways or verify(got, wanted)))

    logging.disable()
    verdicts, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        print(json.dumps(is_same(*json.loads(line))), file=verdicts, flush=True)


def _lacks(values: list[complex], wanted: complex) -> bool:
    return not any(abs(value - wanted) <= _CLOSE * abs(wanted) + 1e-300 for value in values)


def _values_in(parsed: Any) -> list[complex]:
    """Of each expression in a tuple, a set, a matrix or a relation. A variable has a value that goes by its name."""
    import sympy
    from math_verify.utils import timeout

    def value_of(expression: Any) -> complex:
        values = {each: 1 + zlib.crc32(str(each).lower().encode()) / 2**32 for each in expression.free_symbols}
        return complex(expression.replace(sympy.UnevaluatedExpr, lambda inner: inner).evalf(30, subs=values, maxn=200))

    if isinstance(parsed, sympy.MatrixBase | sympy.Tuple):
        return [value for part in parsed for value in _values_in(part)]
    if not isinstance(parsed, sympy.Expr):
        return [value for part in getattr(parsed, "args", ()) for value in _values_in(part)]
    try:
        return [timeout(1)(value_of)(parsed)]
    except BaseException:  # its time-out is no Exception
        return []


if __name__ == "__main__":
    _serve()
