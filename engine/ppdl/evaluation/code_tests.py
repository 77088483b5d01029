"""The `tests` grader. It knows how MBPP and LiveCodeBench write their tests."""

import ast
import base64
import io
import json
import pickle
import re
import zlib
from typing import Any, NoReturn

from ppdl.notes import result_text
from ppdl.scorers import last_block, run_tests

# The starter code of LiveCodeBench's functional problems takes these for granted.
_PRELUDE = "from typing import *; from collections import *\n"


def passes_tests(answer: Any, expected: Any, row: dict[str, Any]) -> bool:
    code = result_text(answer)
    code = last_block(code) if re.search(r"^\s*```", code, re.MULTILINE) else code
    tests = _listed(expected)
    if any(isinstance(test, dict) and test.get("testtype") == "functional" for test in tests):
        metadata = row.get("metadata") or "{}"
        name = (json.loads(metadata) if isinstance(metadata, str) else metadata)["func_name"]
        code = code if "__future__" in code else _PRELUDE + code
        tests = [_as_assertion(test, name) for test in tests]
    setup = "\n".join([*_listed(row.get("test_imports") or []), row.get("test_setup_code") or ""])
    return run_tests(code, tests, setup).passed


def _listed(tests: Any) -> list[Any]:
    if isinstance(tests, str) and re.fullmatch(r"eJ[A-Za-z0-9+/]+=*", tests):
        tests = _TextOnly(io.BytesIO(zlib.decompress(base64.b64decode(tests)))).load()
    if isinstance(tests, str) and tests.lstrip().startswith("["):
        try:
            return list(json.loads(tests))
        except ValueError:
            return list(ast.literal_eval(tests.strip()))  # a list as pandas writes it into CSV
    return list(tests) if isinstance(tests, list | tuple) else [tests]


def _as_assertion(test: dict[str, str], name: str) -> str:
    arguments = [json.loads(line) for line in test["input"].splitlines() if line.strip()]
    return f"assert Solution().{name}(*{arguments!r}) == {json.loads(test['output'])!r}"


class _TextOnly(pickle.Unpickler):
    """LiveCodeBench's private tests are a pickled string. A pickle that names any class could run code."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"the tests are a pickle that asks for {module}.{name}")
