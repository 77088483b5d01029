import base64
import json
import pickle
import zlib

import pytest

from ppdl import PdlError
from ppdl.evaluation.graders import grader_named

CODE = "def double(n):\n    return 2 * n"
SOLUTION = "class Solution:\n    def total(self, xs: List[int], k):\n        return sum(xs) * k"
FUNCTIONAL = json.dumps([{"input": "[1, 2]\n2", "output": "6", "testtype": "functional"}])


def packed(value):
    return base64.b64encode(zlib.compress(pickle.dumps(value))).decode()


@pytest.mark.parametrize(
    ("grader", "answer", "expected", "right"),
    [
        ("exact", " Paris\n", "Paris", True),
        ("exact", "paris", "Paris", False),
        ("exact", 2.0, "2", True),
        ("exact", "007", "7", False),
        ("exact", True, 1, False),
        ("exact", {"a": 1, "b": 2}, {"b": 2, "a": 1.0}, True),
        ("number", "A: 1200.0", "so 3 * 400\n#### 1,200", True),
        ("number", "It is -$5.", "#### -5", True),
        ("number", "pages 3-5", "5", True),
        ("number", "1, 2,3", "3", True),
        ("number", 3.5, "3,5", True),
        ("number", 1234.5, "1.234,5", True),
        ("number", 1234.5, "1\u00a0234,5", True),
        ("number", 0.1 + 0.2, "0.3", True),
        ("number", "12345678901234567890", "12345678901234567891", False),
        ("number", "5", "-5", False),
        ("number", None, "0", False),
        ("math", "so $\\boxed{\\frac{2}{4}}$", "0.5", True),
        ("math", "\\sqrt{27}", "3\\sqrt{3}", True),
        ("math", "(3,-4)", "\\left(3, -4\\right)", True),
        ("math", "The answer is 12", "12", True),
        ("math", "2\\sqrt{3}", "3", False),
        ("math", "x + 1", "x - 1", False),
        ("label", "It is so.\nVerdict: **Supports**.", "SUPPORTS", True),
        ("label", "false", "REFUTES", True),
        ("label", "not true", "true", False),
        ("label", "-1", "1", False),
        ("tests", f"Here:\n```python\n{CODE}\n```", ["assert double(2) == 4"], True),
        ("tests", CODE, "['assert double(2) == 4', 'assert double(0) == 1']", False),
        ("tests", "print(input()[::-1])", '[{"input": "ab", "output": "ba"}]', True),
        ("tests", SOLUTION, packed(FUNCTIONAL), True),
    ],
)
def test_verdicts(grader, answer, expected, right):
    row = {"metadata": '{"func_name": "total"}'}
    assert grader_named(grader).is_right(answer, expected, row) is right


def test_packed_tests_cannot_run_code():
    with pytest.raises(pickle.UnpicklingError, match=r"builtins\.print"):
        grader_named("tests").is_right(CODE, packed(print), {})


def test_the_users_own_function_may_take_the_row(write):
    write("def near(answer, expected, row):\n    return abs(answer - expected) <= row['slack']", "mine.py")
    assert grader_named("mine.py:near").is_right(1, 3, {"slack": 2}) and grader_named("operator:eq").is_right(1, 1, {})
    with pytest.raises(PdlError, match='did you mean "near"'):
        grader_named("mine.py:naer")
