"""The child's side of `run_tests`: loads attempt.py, and reports on that and then on each test, a line each."""

import ast
import json
import os
import signal
import sys
import traceback
import types
from collections.abc import Callable
from typing import Any


class OutOfTime(BaseException):
    """Not an `Exception`, so that the code under test does not swallow it."""


def main() -> None:
    job, report = json.load(sys.stdin), os.fdopen(os.dup(1), "w")
    for stream in (0, 1, 2):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    module = sys.modules["attempt"] = types.ModuleType("attempt")

    def tell(work: Callable[..., None], *arguments: Any) -> bool:
        failure = _failure_of(lambda: work(*arguments), job["seconds"])
        print(job["mark"] + json.dumps(failure), file=report, flush=True)
        return not failure

    if tell(_load, vars(module), job["setup"]):
        for test in job["tests"]:
            tell(_try, test, vars(module))
    os._exit(0)  # whatever threads the code has started


def _load(names: dict[str, Any], setup: str) -> None:
    with open("attempt.py", encoding="utf-8") as file:
        exec(compile(file.read(), "attempt.py", "exec"), names)
    exec(setup, names)


def _try(test: str, names: dict[str, Any]) -> None:
    """For `assert a == b`, it says what `a` was."""
    match ast.parse(test).body:
        case [ast.Assert(test=ast.Compare(left=left, ops=[ast.Eq()], comparators=[right]))]:
            got, wanted = (eval(compile(ast.Expression(side), "test", "eval"), names) for side in (left, right))
            if not got == wanted:
                raise AssertionError(f"got {got!r:.200}, not {wanted!r:.200}")
        case [ast.Expr(value=ast.Compare() as comparison)]:
            _try(f"assert {ast.unparse(comparison)}", names)
        case _:
            exec(test, names)


def _failure_of(work: Callable[[], None], seconds: float) -> tuple[str, int] | None:
    def give_up(number: int, frame: object) -> None:
        raise OutOfTime(f"it took more than {seconds:g} s")

    set_alarm = getattr(signal, "setitimer", lambda timer, seconds: None)
    if hasattr(signal, "SIGALRM"):
        signal.signal(signal.SIGALRM, give_up)
    try:
        try:
            set_alarm(0, seconds)
            work()
        finally:
            set_alarm(0, 0)
    except BaseException as error:
        frames = traceback.walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if frame.f_code.co_filename == "attempt.py"]
        if isinstance(error, SyntaxError) and error.filename == "attempt.py":
            lines = [error.lineno or 0]
        return f"{type(error).__name__}: {error}".removesuffix(": ")[:500], lines[-1] if lines else 0
    return None


if __name__ == "__main__":
    main()
