"""Runs Python code against assertions, or against pairs of input and output."""

import dataclasses
import json
import math
import re
import secrets
from collections.abc import Callable, Iterable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from ppdl.basics.notes import Flaw
from ppdl.basics.processes import own_children
from ppdl.errors import quoted, shorten
from ppdl.scorers.checks import Check
from ppdl.scorers.confinement import Limits, Outcome
from ppdl.scorers.forks import run_python
from ppdl.scorers.sandbox import sandbox_for
from ppdl.scorers.turns import timed_in_turn

_OUT_OF_TIME = "it ran out of time"
_START_SECONDS = 2
_BY_THE_SANDBOX = " (the sandbox stopped it)"
# Under bubblewrap, what is out of reach is simply not there.
_FORBIDDEN = re.compile(
    r"Permission denied|Operation not permitted|Read-only file system|Network is unreachable|failure in name resolution"
    r"|No such file or directory: '/"
)


class _Pair(NamedTuple):
    given: str
    wanted: str
    same_output: Callable[[str, str], bool] | None


def run_tests(
    code: str | None,
    tests: Iterable[Any] | str,
    setup: str = "",
    seconds: float = 5,
    megabytes: int = 1024,
    sandbox: str | bool | None = None,
    most_timeouts: int | None = None,
    same_output: Callable[[str, str], bool] | None = None,
) -> Check:
    """Runs code against tests, and gives one error for each that fails.

    A test is Python, or a mapping with `input` and `output`.
    After `most_timeouts` tests have run out of time, the others fail untried. `same_output` takes what a script printed
    and what is wanted, and decides in place of our comparison, also where the script exits with another status than 0.
    """
    listed = tuple(_test_of(test, same_output) for test in ([tests] if isinstance(tests, str | Mapping) else tests))
    if not listed:
        raise ValueError("there are no tests to run")
    limits = Limits(seconds, megabytes, sandbox_for(sandbox))
    return _run(code or "", listed, setup or "", limits, most_timeouts or len(listed))


def is_timeout(flaw: Flaw) -> bool:
    return flaw.message == _OUT_OF_TIME or flaw.message.startswith("OutOfTime")


def is_stopped_by_the_sandbox(flaw: Flaw) -> bool:
    return flaw.message.endswith(_BY_THE_SANDBOX)


def _test_of(test: Any, same_output: Callable[[str, str], bool] | None) -> str | _Pair:
    if isinstance(test, str):
        return test
    if not isinstance(test, Mapping) or not {"input", "output"} <= test.keys():
        raise TypeError(f'a test is a statement, or has "input" and "output"; this is {quoted(test)}')
    return _Pair(str(test["input"]), str(test["output"]), same_output)


def _has_timed_out(check: Check) -> bool:
    return any(map(is_timeout, check.errors))


@timed_in_turn(_has_timed_out)
def _run(code: str, tests: tuple[str | _Pair, ...], setup: str, limits: Limits, patience: int) -> Check:
    with own_children().scratch_folder() as folder:
        (folder / "attempt.py").write_text(code, encoding="utf-8", errors="replace")
        flaws = _try_statements([test for test in tests if isinstance(test, str)], setup, folder, limits, patience)
        for pair in (test for test in tests if isinstance(test, _Pair)):
            if sum(map(is_timeout, flaws)) >= patience:
                flaws.append(Flaw(_OUT_OF_TIME))
            elif flaw := _try_pair(pair, folder, limits):
                flaws.append(flaw)
    if limits.sandbox:
        flaws = [_blamed_on_the_sandbox(flaw) if _FORBIDDEN.search(flaw.message) else flaw for flaw in flaws]
    return Check(code, "python", tuple(flaws), "" if flaws else code)


def _blamed_on_the_sandbox(flaw: Flaw) -> Flaw:
    return dataclasses.replace(flaw, message=flaw.message + _BY_THE_SANDBOX)


def _try_statements(statements: list[str], setup: str, folder: Path, limits: Limits, patience: int) -> list[Flaw]:
    """A test passes only if the harness says so. After one that ends the process, the rest get a new one."""
    flaws: list[Flaw] = []
    while statements:
        mark = secrets.token_hex(8)
        job = {"tests": statements, "setup": setup, "seconds": limits.seconds, "mark": mark, "patience": patience}
        total = dataclasses.replace(limits, seconds=limits.seconds * (len(statements) + 1) + _START_SECONDS)
        outcome = run_python(None, folder, total, json.dumps(job))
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
    outcome = run_python("attempt.py", folder, limits, test.given)
    detail = f"input {quoted(test.given, 300)}"
    has_exited = test.same_output and (outcome.status or 0) > 0 and not re.search(r'(?m)^ +File "', outcome.errors)
    if outcome.status != 0 and not has_exited:
        last_words = "" if outcome.status is None else outcome.errors.strip().rpartition("\n")[2]
        return Flaw(shorten(last_words, 300) or _death(outcome), detail=detail)
    if (test.same_output or _same_words)(outcome.output, test.wanted):
        return None
    got, wanted = (quoted(text.strip(), 300) for text in (outcome.output, test.wanted))
    return Flaw(f"it printed {got}, not {wanted}", detail=detail)


def _same_words(printed: str, wanted: str) -> bool:
    rows = zip_longest(printed.strip().splitlines(), wanted.strip().splitlines(), fillvalue="")
    return all(_same(*words) for got, own in rows for words in zip_longest(got.split(), own.split(), fillvalue=""))


def _same(got: str, wanted: str) -> bool:
    try:
        return got == wanted or ("." in wanted and math.isclose(float(got), float(wanted), rel_tol=1e-6, abs_tol=1e-9))
    except ValueError:
        return False


def _death(outcome: Outcome) -> str:
    return _OUT_OF_TIME if outcome.status is None else f"the process ended with status {outcome.status}"
