"""Runs Python code against assertions, or against pairs of input and output."""

import json
import math
import secrets
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ppdl.errors import quoted, shorten
from ppdl.notes import Flaw
from ppdl.processes import own_children
from ppdl.scorers.checks import Check
from ppdl.scorers.confinement import Limits, Outcome, run_confined
from ppdl.scorers.turns import in_turn

_HARNESS = Path(__file__).with_name("harness.py")
_PYTHON = (sys.executable, "-I", "-B", "-X", "utf8")
_START_SECONDS = 2


@dataclass(frozen=True, slots=True)
class _Pair:
    given: str
    wanted: str


def run_tests(
    code: str | None, tests: Iterable[Any] | str, setup: str = "", seconds: float = 5, megabytes: int = 1024
) -> Check:
    """One error for each test that fails. A test is a statement, or a mapping with `input` and `output`."""
    listed = tuple(map(_test_of, [tests] if isinstance(tests, str | Mapping) else tests))
    if not listed:
        raise ValueError("there are no tests to run")
    return _run(code or "", listed, setup or "", Limits(seconds, megabytes))


def _test_of(test: Any) -> str | _Pair:
    if isinstance(test, str):
        return test
    if not isinstance(test, Mapping) or not {"input", "output"} <= test.keys():
        raise TypeError(f'a test is a statement, or has "input" and "output"; this is {quoted(test)}')
    return _Pair(str(test["input"]), str(test["output"]))


@in_turn
def _run(code: str, tests: tuple[str | _Pair, ...], setup: str, limits: Limits) -> Check:
    with own_children().scratch_folder() as folder:
        (folder / "attempt.py").write_text(code, encoding="utf-8", errors="replace")
        flaws = _try_statements([test for test in tests if isinstance(test, str)], setup, folder, limits)
        flaws += [flaw for test in tests if isinstance(test, _Pair) and (flaw := _try_pair(test, folder, limits))]
    return Check(code, "python", tuple(flaws), "" if flaws else code)


def _try_statements(statements: list[str], setup: str, folder: Path, limits: Limits) -> list[Flaw]:
    """A test passes only if the harness says so. After one that ends the process, the rest get a new one."""
    flaws: list[Flaw] = []
    while statements:
        mark = secrets.token_hex(8)
        job = json.dumps({"tests": statements, "setup": setup, "seconds": limits.seconds, "mark": mark})
        total = Limits(limits.seconds * (len(statements) + 1) + _START_SECONDS, limits.megabytes)
        outcome = run_confined([*_PYTHON, str(_HARNESS)], folder, total, job)
        rows = (row.removeprefix(mark) for row in outcome.output.split("\n") if row.startswith(mark))
        loading, *results = [json.loads(row) for row in rows] or [[_death(outcome), 0]]
        if loading:
            return flaws + [Flaw(loading[0], loading[1], detail=statement) for statement in statements]
        if len(results) < len(statements):
            results.append([_death(outcome), 0])
        done = zip(statements, results, strict=False)
        flaws += [Flaw(result[0], result[1], detail=statement) for statement, result in done if result]
        statements = statements[len(results) :]
    return flaws


def _try_pair(test: _Pair, folder: Path, limits: Limits) -> Flaw | None:
    outcome = run_confined([*_PYTHON, "attempt.py"], folder, limits, test.given)
    detail = f"input {quoted(test.given, 300)}"
    if outcome.status != 0:
        return Flaw(shorten(outcome.errors.strip().rpartition("\n")[2], 300) or _death(outcome), detail=detail)
    rows = zip_longest(outcome.output.strip().splitlines(), test.wanted.strip().splitlines(), fillvalue="")
    if all(_same(*words) for got, wanted in rows for words in zip_longest(got.split(), wanted.split(), fillvalue="")):
        return None
    got, wanted = (quoted(text.strip(), 300) for text in (outcome.output, test.wanted))
    return Flaw(f"it printed {got}, not {wanted}", detail=detail)


def _same(got: str, wanted: str) -> bool:
    try:
        return got == wanted or ("." in wanted and math.isclose(float(got), float(wanted), rel_tol=1e-6, abs_tol=1e-9))
    except ValueError:
        return False


def _death(outcome: Outcome) -> str:
    return "it ran out of time" if outcome.status is None else f"the process ended with status {outcome.status}"
