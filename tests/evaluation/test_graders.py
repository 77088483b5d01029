import base64
import csv
import json
import pickle
import zlib
from pathlib import Path

import pytest

from ppdl import PdlError
from ppdl.basics.checking import in_force
from ppdl.evaluation.graders.catalogue import grader_named
from ppdl.scorers.sandbox import available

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
        ("number", "pages 3-5", "5", False),
        ("number", "pages 3-5", "-5", False),
        ("number", "1, 2,3", "3", False),
        ("number", "Answer: 2:30 pm", "14:30", True),
        ("number", "Answer: 2:30 am", "2:30 pm", False),
        ("number", "She is back at 3 pm.", "3", True),
        ("number", "10:30", "30", False),
        ("exact", "Let me see.\nAnswer: Paris.", "Paris", True),
        ("exact", '{"answer": 4}', 4, True),
        ("exact", "A common wrong answer is Paris", "Paris", False),
        ("label", "दिन", "दान", False),
        ("label", "ไม่", "ไม้", False),
        ("label", "NOT_ENOUGH_INFO", "Not enough info", True),
        ("label", "Answer: 10:30", "10:30", True),
        ("label", "Yes, the passage says so in its second line.", "true", True),
        ("label", "Wrong answer: Paris", "Paris", False),
        ("label", "Options:\n- good\n- bad", "bad", False),
        ("label", "St. Louis", "Louis", False),
        *(("any", said, ["5"], False) for said in ("−5", ".5", "10:5", "5%", "5!", "$5", "5²", "1/5", "<5", "5°")),
        *(("any", said, ["A"], False) for said in ("A+", "A-", "A*", "A#", "not A")),
        ("math", "The answer is 3\\sqrt{2}", "3", False),
        ("math", "The answer is 3√2.", "\\sqrt{18}", True),
        ("math", "So it is 2π cm", "2\\pi", True),
        ("math", "\\boxed{0.0000003}", "0.0000001", False),
        ("math", "1.6×10⁻¹⁹", "3.2 \\times 10^{-19}", False),
        ("math", "1.6×10⁻¹⁹", "16 \\times 10^{-20}", True),
        ("math", "(1e-9, 2)", "(2e-9, 2)", False),
        ("math", "x = 2\\times10^{-20} y", "x = 3\\times10^{-20} y", False),
        ("math", "\\boxed{0.00001}", 1e-05, True),
        ("math", "0.35625", ".35625", True),
        ("math", "0.333333", "\\frac{1}{3}", True),
        ("math", "First \\boxed{3}, but no: \\boxed{4}", "4", True),
        ("math", "\\boxed{3} or \\boxed{4}", "4", False),
        ("math", "So $\\boxed{1}$ and $\\boxed{-2}$.", "-2, 1", True),
        ("math", "\\text{east}", "seat", False),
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


@pytest.mark.parametrize(
    ("answer", "expected", "right"),
    [("3", "B", True), ("3", "D", False), (3, 1, True), ("B", "3", True), ("D", 3, True), ("1", "B", False)],
)
def test_options_that_are_numbers_are_not_taken_for_indexes(answer, expected, right):
    assert grader_named("choice").is_right(answer, expected, {"choices": ["2", "3", "5", "7"]}) is right


def fenced(*parts):
    """Words and code in turn."""
    return "\n".join(f"```python\n{part}\n```" if place % 2 else part for place, part in enumerate(parts))


SUM = [{"input": "1 2 3\n", "output": "6\n"}]
READS = "print(sum(map(int, input().split())))"
DOUBLES = ["assert double(2) == 4"]


def functional(given, wanted):
    return [{"input": given, "output": wanted, "testtype": "functional"}]


def stdin(wanted):
    return [{"input": "1 2 3\n", "output": wanted, "testtype": "stdin"}]


@pytest.mark.parametrize(
    ("answer", "tests", "right"),
    [
        (
            fenced("The idea:", "def total(a): return sum(a)", "In full:", f"def main():\n    {READS}\nmain()"),
            SUM,
            True,
        ),
        (fenced("A try:", READS, "No. Final:", "def go():\n    input()\n    print(5)\ngo()"), SUM, False),
        (fenced("A try:", "import nothing\nn = int(input())", "Final:", READS), SUM, True),
        (fenced("", f"def main():\n    {READS}", "Run it:", "main()"), SUM, True),
        (fenced("", "K = 2\ndef g(n): return K * n", "Then:", "def double(n): return g(n)"), DOUBLES, True),
        (fenced("", "def double(n): return g(n)", "It needs:", "def g(n): return n + n"), DOUBLES, True),
        (fenced("", CODE, "Use it:", "def main():\n    print(double(int(input())))\nmain()"), DOUBLES, True),
        (fenced("", CODE, "A wrong version would be:", "def double(n): return n"), DOUBLES, True),
        (fenced("A sketch:", CODE, "Final:", "def double(n) return n"), DOUBLES, False),
        (f"<think>{fenced('', CODE)}\n</think>I give up.", DOUBLES, False),
        ("1. The code:\n   ```python\n   def double(n):\n       return 2 * n\n   ```", DOUBLES, True),
        (f"1. The code:\n   ```python\n{CODE}\n```", DOUBLES, True),
        ("Here:\n\n    ```python\n    def double(n):\n        return 2 * n\n    ```", DOUBLES, True),
        (f"~~~python\n{CODE}\n~~~\n```bash\npython a.py\n```", DOUBLES, True),
        (f"Here it is: ```python\n{CODE}```", DOUBLES, True),
        (fenced("", 'def double(n):\n    """\n    ```\n    """\n    return n * len("```"[1:])'), DOUBLES, True),
        (json.dumps({"code": CODE}), DOUBLES, True),
        (f"So:\n<answer>\n{CODE}\n</answer>", DOUBLES, True),
        (
            "class Solution:\n  def total(s, a):\n    heapify(a)\n    return math.gcd(a[0], 4)",
            functional("[6, 8]", "2"),
            True,
        ),
        ("class Solution:\n  def total(s, n): return n and 1 + s.total(n - 1)", functional("5000", "5000"), True),
        ("def total(n): return pow(n, 2, 5), inf > n", functional("3", "[4, true]"), True),
        ("print(reduce(add, map(int, input().split())) / 1); sys.exit(1)", stdin("6"), True),
        ("print(6.0000001)", stdin("6.0"), False),
        ("print(6); raise ValueError", stdin("6"), False),
    ],
)
def test_the_final_program_is_run_as_its_publishers_would(answer, tests, right):
    assert grader_named("tests").is_right(answer, tests, {"metadata": '{"func_name": "total"}'}) is right


@pytest.mark.parametrize(
    ("code", "tests"),
    [
        ("open('/dev/stdout', 'w').write(str(sum(map(int, open('/dev/stdin').read().split()))))", SUM),
        (
            "from multiprocessing.pool import ThreadPool\ndef double(n): return sum(ThreadPool(2).map(abs, [n, n]))",
            DOUBLES,
        ),
        (
            "import multiprocessing as m\nprint(sum(m.get_context('fork').Pool(2).map(int, input().split())))",
            SUM,
        ),
        (
            "import asyncio, tempfile\ntempfile.mkstemp()\ndef double(n): return asyncio.run(asyncio.sleep(0, 4))",
            DOUBLES,
        ),
    ],
)
def test_ordinary_solutions_pass_in_the_sandbox(code, tests):
    with in_force("auto", print):
        assert grader_named("tests").is_right(code, tests, {}) is True


def test_an_evaluation_says_what_it_read_what_it_could_not_and_what_the_sandbox_stopped(write, cli, tmp_path):
    said = ["So it is 7, since 7 + 1 = 8.", "Answer: 8", "It is not 7.", "7 or 8", "No idea.", "3√2"]
    write("".join(json.dumps({"said": text, "answer": 7}) + "\n" for text in said), "rows.jsonl")
    for merge in ([], ["--merge", "number"]):
        options = "--algo", "maj,smc", "-n", 2, "--grader", "number", "--out", f"out{len(merge)}", *merge
        done = cli("eval", write("${ said }"), "rows.jsonl", *options)
        assert "8 of 12 answers could not be read" in done.stdout and "66.7 % of a setting" in done.stderr
        assert [text in done.stdout for text in said] == [False, False, True, True, True, False]
        table = json.loads(Path(f"out{len(merge)}/table.json").read_text())
        assert [(row["accuracy"], row["unread"], row["failed"]) for row in table["rows"]] == [(1 / 6, 4 / 6, 0)] * 3
        rows = list(csv.DictReader(Path(f"out{len(merge)}/answers.csv").read_text("utf-8-sig").splitlines()))[::2]
        assert [(row["read"], row["unread"]) for row in rows[:3]] == [("7", "False"), ("8", "False"), ("", "True")]
    if available():
        write(json.dumps({"said": f"open({str(tmp_path / 'x')!r}, 'w')\n{CODE}", "answer": DOUBLES}), "code.jsonl")
        done = cli("eval", "main.pdl", "code.jsonl", "-n", 1, "--algo", "maj", "--grader", "tests", "--sandbox", "on")
        assert "The sandbox stopped 1 answer" in done.stderr


def test_verdicts_on_gsm8k_are_the_publishers(public_data):
    problems, solved = (map(json.loads, (public_data / f"gsm8k/{n}.jsonl").open()) for n in ("test", "solutions"))
    grader = grader_named("number")
    for problem, row in zip(problems, solved, strict=True):
        for solution in row["solutions"]:
            assert grader.is_right(solution["text"], problem["answer"], {}) is solution["correct"], solution["text"]
