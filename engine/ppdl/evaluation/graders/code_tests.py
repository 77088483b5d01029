"""The `tests` grader. It knows how HumanEval, MBPP and LiveCodeBench write their tests."""

import ast
import base64
import importlib.util
import io
import json
import pickle
import re
import textwrap
import zlib
from decimal import Decimal
from typing import Any, NoReturn

from ppdl.evaluation.datasets.cell_values import value_in
from ppdl.scorers import Check, run_tests
from ppdl.scorers.programs import is_python, python_in, tree_of

SECONDS = 5.0
_LIVECODEBENCH_MEGABYTES = 4096
# LiveCodeBench's runner gives a solution these modules and all their names, of which the later win.
_MODULES = (
    "string re datetime collections heapq bisect copy math random statistics itertools functools operator io sys json"
)
_PRELUDE = "; ".join(
    [
        *(f"from {module} import *" for module in (*_MODULES.split(), "builtins", "typing")),
        f"import {', '.join(_MODULES.split())}",
        "sys.setrecursionlimit(50_000)",
    ]
)
_FUTURE = re.compile(r"(?m)^from __future__ import .*\n")
_ASSERTS = re.compile(r"(?i)assert|raises$|fail$")


def passes_tests(answer: Any, expected: Any, row: dict[str, Any]) -> bool:
    return checked(answer, expected, row).passed


def checked(answer: Any, expected: Any, row: dict[str, Any], seconds: float = SECONDS) -> Check:
    tests = _listed(expected)
    code = _completed(python_in(answer, _are_for_a_script(tests)), row)
    if any(isinstance(test, dict) and test.get("testtype") for test in tests):
        return _as_livecodebench_would(code, tests, row, seconds)
    tests = [_calling_check(test, code, row) if isinstance(test, str) else test for test in tests]
    setup = "\n".join([*_listed(row.get("test_imports") or []), row.get("test_setup_code") or ""])
    return run_tests(code, tests, setup, seconds, most_timeouts=1)


def code_read(answer: Any, expected: Any, row: dict[str, Any]) -> str | None:
    """What is run of an answer. The rest of a function may be broken and still be meant as code."""
    code = "" if answer is None else python_in(answer, _are_for_a_script(_listed(expected)))
    return code if is_python(code) or re.search(r"(?m)^\s+return\b|\w\(.*\)\s*$", code) else None


def _are_for_a_script(tests: list[Any]) -> bool:
    return any(isinstance(test, dict) and test.get("testtype") != "functional" for test in tests)


def _as_livecodebench_would(code: str, tests: list[Any], row: dict[str, Any], seconds: float) -> Check:
    setup = ""
    if not _are_for_a_script(tests):
        metadata = row.get("metadata") or "{}"
        name = (json.loads(metadata) if isinstance(metadata, str) else metadata)["func_name"]
        setup = f"_method = {'Solution().' if 'class Solution' in code else ''}{name}\n"
        setup += "_as_list = lambda value: [*value] if isinstance(value, ().__class__) else value"
        tests = [_as_assertion(test) for test in tests]
    code = _after(f"{_PRELUDE}\n", code)
    return run_tests(code, tests, setup, seconds, _LIVECODEBENCH_MEGABYTES, most_timeouts=1, same_output=_same_lines)


def _same_lines(printed: str, wanted: str) -> bool:
    """As LiveCodeBench compares: numbers by their exact values, and all else by its text."""
    lines = [[line.strip() for line in text.strip().split("\n")] for text in (printed, wanted)]

    def is_same(got: str, own: str) -> bool:
        try:
            return got == own or list(map(Decimal, got.split())) == list(map(Decimal, own.split()))
        except ArithmeticError:
            return False

    return len(lines[0]) == len(lines[1]) and all(map(is_same, *lines))


def _after(opening: str, code: str) -> str:
    """Python wants imports from `__future__` before all else."""
    return "".join([*_FUTURE.findall(code), opening, _FUTURE.sub("", code)])


def refuse_idle_tests(expected: Any) -> None:
    """Raises ValueError for tests that no answer could fail, or none pass."""
    tests = _listed(expected)
    trees = [tree_of(test) for test in tests if isinstance(test, str)]
    if None in trees:
        raise ValueError("a test is not valid Python")
    statements = [statement for tree in trees if tree for statement in tree.body]
    if len(trees) == len(tests) and not _can_fail(statements):
        raise ValueError("the tests assert nothing")
    if re.search(r"(?m)^(import|from) pytest\b", "\n".join(map(str, tests))) and not importlib.util.find_spec("pytest"):
        raise ValueError("the tests import pytest, which is not installed")


def _can_fail(statements: list[ast.stmt]) -> bool:
    """An assertion counts only where something leads to it."""
    idle = {node.name: node for node in statements if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)}
    reached: list[ast.AST] = [node for node in statements if node not in idle.values()]
    reached += [idle.pop(name) for name in list(idle) if name == "check" or name.startswith("test")]
    for node in reached:
        is_comparison = isinstance(node, ast.Expr) and isinstance(node.value, ast.Compare) and node in statements
        is_call = isinstance(node, ast.Call) and _ASSERTS.search(ast.unparse(node.func))
        is_constant = isinstance(node, ast.Assert) and isinstance(node.test, ast.Constant) and node.test.value
        if is_comparison or is_call or (isinstance(node, ast.Assert | ast.Raise) and not is_constant):
            return True
        reached += [idle.pop(node.id)] if isinstance(node, ast.Name) and node.id in idle else ast.iter_child_nodes(node)
    return False


def _completed(code: str, row: dict[str, Any]) -> str:
    """HumanEval's prompt holds imports and helpers, and a reply may be just the rest of its last function."""
    prompt, name = row.get("prompt"), row.get("entry_point")
    if not isinstance(prompt, str) or f"def {name}" not in prompt or not tree_of(prompt):
        return textwrap.dedent(code)
    if re.search(rf"(?m)^def {name}\b", textwrap.dedent(code)) and not re.match(r"\s*(?!def |import |from )\S", code):
        code = textwrap.dedent(code)
    is_trimmed = f"def {name}" not in code and not code[:1].isspace() and re.search(r"\breturn\b", code)
    if is_trimmed and not code.startswith("def "):  # its first line has lost its indent, or all have
        code = textwrap.indent(code, "    ") if tree_of(code) else f"    {code}"
    return _after(f"{prompt.rstrip()}\n", code)


def _calling_check(test: str, code: str, row: dict[str, Any]) -> str:
    """HumanEval's tests only define `check(candidate)`."""
    defined = re.search(r"(?m)^def check\((\s*\))?", test)
    if not defined or re.search(r"(?m)^check\(", test):
        return test
    own = re.findall(r"(?m)^def (\w+)", code)
    return f"{test}\ncheck({'' if defined[1] else row.get('entry_point') or (own or ['None'])[-1]})"


def _listed(tests: Any) -> list[Any]:
    if isinstance(tests, str) and re.fullmatch(r"eJ[A-Za-z0-9+/]+=*", tests):
        tests = _TextOnly(io.BytesIO(zlib.decompress(base64.b64decode(tests)))).load()
    return listed(tests)


def listed(value: Any) -> list[Any]:
    """A cell may hold a list as text."""
    found = value_in(value)
    return list(found) if isinstance(found, list | tuple) else [value]


def _as_assertion(test: dict[str, str]) -> str:
    arguments = [json.loads(line) for line in test["input"].splitlines() if line.strip()]
    return f"assert _as_list(_method(*{arguments!r})) == {json.loads(test['output'])!r}"


class _TextOnly(pickle.Unpickler):
    """LiveCodeBench's private tests are a pickled string. A pickle that names any class could run code."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"the tests are a pickle that asks for {module}.{name}")
