import base64
import json
import pickle
import zlib

import pytest

from ppdl import PdlError
from ppdl.basics.checking import in_force
from ppdl.evaluation.graders.catalogue import grader_named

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
        ("exact", True, "TRUE", True),
        ("exact", "4", 4.0, True),
        ("exact", 2024, "04.03.2024", False),
        ("number", "3/4", "1/4", False),
        ("number", "\\boxed{\\frac{1}{2}}", "0.5", True),
        ("number", "It is 12 m^2", "12", True),
        ("number", "It is 12 cm²", "2", False),
        ("number", "#### 18\nThat was question 2", "18", True),
        ("number", "\\boxed{70,\\!000} in 2 days", "70000", True),
        ("number", "50", "12,50 €", False),
        ("choice", "The answer is (C).", 2, True),
        ("choice", "Answer: C\n\nA capital is no mere city, so B is out.", "(B)", False),
        ("choice", "rome.", "1", True),
        ("choice", "B", "Paris", False),
        ("any", "the Nile.", '["Nile", "The Nile"]', True),
        ("any", "Niger", ["Nile", "The Nile"], False),
        ("any", "Oslo", {"Oslo": 0, "Rome": 1}, False),
        ("tests", f"```python\n{CODE}\n```\nSo:\n```python\nprint(double(2))\n```", "double(2) == 4", True),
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
    row = {"metadata": '{"func_name": "total"}', "choices": ["Oslo", "Rome", "Paris"]}
    assert grader_named(grader).is_right(answer, expected, row) is right


FORMS = [
    "def check(candidate):\n    assert candidate(2) == 4",
    "def test_it():\n    assert double(2) == 4",
    "async def test_it():\n    assert double(2) == 4",
    "class TestIt:\n    def setup_method(self): self.n = 2\n    def test_it(self): assert double(self.n) == 4",
    "import unittest\nclass T(unittest.TestCase):\n  def test_it(t): t.assertEqual(double(2), 4)\nunittest.main()",
    "import pytest\n@pytest.mark.parametrize('n', [0, 2])\ndef test_it(n):\n    assert double(n) == n + n",
]


@pytest.mark.parametrize("sandbox", ["off", "auto"])
@pytest.mark.parametrize("tests", FORMS)
def test_each_form_of_tests_is_really_run(tests, sandbox):
    grader = grader_named("tests")
    grader.read_expected(tests, {})
    with in_force(sandbox, print):
        verdicts = [grader.is_right(code, tests, {}) for code in (CODE, CODE.replace("2", "3"), "x = 1")]
    assert verdicts == [True, False, False]


@pytest.mark.parametrize("tests", ["print(double(2))", "assert True", "def verify():\n    assert double(2) == 4", []])
def test_tests_that_assert_nothing_are_refused(tests):
    with pytest.raises(ValueError, match="assert nothing"):
        grader_named("tests").read_expected(tests, {})


@pytest.mark.long
def test_humanevals_reference_solutions_pass_and_a_wrong_one_none(public_data):
    grader = grader_named("tests")
    with in_force("auto", print):
        for row in map(json.loads, (public_data / "humaneval/problems.jsonl").read_text().splitlines()):
            grader.read_expected(row["test"], row)
            verdicts = [grader.is_right(code, row["test"], row) for code in (row["canonical_solution"], "x = 1")]
            assert verdicts == [True, False], row["task_id"]


def test_packed_tests_cannot_run_code():
    with pytest.raises(pickle.UnpicklingError, match=r"builtins\.print"):
        grader_named("tests").is_right(CODE, packed(print), {})


def test_the_users_own_function_may_take_the_row(write):
    write("def near(answer, expected, row):\n    return abs(answer - expected) <= row['slack']", "mine.py")
    assert grader_named("mine.py:near").is_right(1, 3, {"slack": 2}) and grader_named("operator:eq").is_right(1, 1, {})
    with pytest.raises(PdlError, match='did you mean "near"'):
        grader_named("mine.py:naer")
