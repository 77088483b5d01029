"""The `tests` grader. It knows how HumanEval, MBPP and LiveCodeBench write their tests."""

import ast
import base64
import contextlib
import importlib.util
import io
import json
import pickle
import re
import zlib
from typing import Any, NoReturn

from ppdl.scorers import Check, run_tests
from ppdl.scorers.readings import python_in, tree_of

SECONDS = 5.0
# The starter code of LiveCodeBench's functional problems takes these for granted.
_PRELUDE = "from typing import *; from collections import *\n"
_ASSERTS = re.compile(r"(?i)assert|raises$|fail$")


def passes_tests(answer: Any, expected: Any, row: dict[str, Any]) -> bool:
    return checked(answer, expected, row).passed


def checked(answer: Any, expected: Any, row: dict[str, Any], seconds: float = SECONDS) -> Check:
    code, tests = _completed(python_in(answer), row), _listed(expected)
    if any(isinstance(test, dict) and test.get("testtype") == "functional" for test in tests):
        metadata = row.get("metadata") or "{}"
        name = (json.loads(metadata) if isinstance(metadata, str) else metadata)["func_name"]
        code = code if "__future__" in code else _PRELUDE + code
        tests = [_as_assertion(test, name) for test in tests]
    tests = [_calling_check(test, code, row) if isinstance(test, str) else test for test in tests]
    setup = "\n".join([*_listed(row.get("test_imports") or []), row.get("test_setup_code") or ""])
    return run_tests(code, tests, setup, seconds, most_timeouts=1)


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
    if not isinstance(prompt, str) or f"def {name}" not in prompt or not tree_of(prompt) or "__future__" in code:
        return code
    is_trimmed = f"def {name}" not in code and not code[:1].isspace() and re.search(r"\breturn\b", code)
    return f"{prompt.rstrip()}\n{'    ' if is_trimmed and not code.startswith('def ') else ''}{code}"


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
    """A cell may hold a list as JSON, or as pandas writes it into CSV."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        for parse in (json.loads, ast.literal_eval):
            with contextlib.suppress(ValueError, SyntaxError, TypeError):
                return list(parse(value.strip()))
    return list(value) if isinstance(value, list | tuple) else [value]


def _as_assertion(test: dict[str, str], name: str) -> str:
    arguments = [json.loads(line) for line in test["input"].splitlines() if line.strip()]
    return f"assert Solution().{name}(*{arguments!r}) == {json.loads(test['output'])!r}"


class _TextOnly(pickle.Unpickler):
    """LiveCodeBench's private tests are a pickled string. A pickle that names any class could run code."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"the tests are a pickle that asks for {module}.{name}")
