import asyncio
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from ppdl.basics.commands import Stop
from ppdl.basics.processes import CORES
from ppdl.runs.run import Run
from ppdl.scorers import last_block, run_tests
from ppdl.scorers.turns import in_turn
from ppdl.settings import Settings
from tests.app.driving import until


def messages(*arguments, **options):
    return [error.message for error in run_tests(*arguments, **options).errors]


def test_each_failing_test_is_one_error_at_its_line():
    check = run_tests("def f(x):\n    print(x)\n    return 6 // x\n", ["assert f(2) == 3", "f(1) == 5", "assert f(0)"])
    assert [(error.line, error.detail) for error in check.errors] == [(0, "f(1) == 5"), (3, "assert f(0)")]
    assert check.errors[0].message == "AssertionError: got 6, not 5"
    assert "Line 3: return 6 // x\nError: ZeroDivisionError" in check.feedback


@pytest.mark.parametrize("code", ["def f(:", "import os; os._exit(0)", "raise SystemExit", "", None])
def test_code_that_does_not_load_fails_every_test(code):
    assert len(messages(code, ["assert f(1)", "assert f(2)"])) == 2


def test_a_test_that_hangs_or_ends_the_process_costs_only_itself():
    code = "import os\ndef spin():\n    while True: pass"
    found = messages(code, ["spin()", "os._exit(0)", "assert True", "bytearray(2**32)"], seconds=1, megabytes=300)
    assert found == ["OutOfTime: it took more than 1 s", "the process ended with status 0", "MemoryError"]


def test_pairs_of_input_and_output():
    pairs = [{"input": "1", "output": "0.50 \n"}, {"input": "4", "output": "3"}, {"input": "x", "output": ""}]
    wrong, crashed = messages("print(int(input()) / 2)", pairs)
    assert wrong == "it printed '2.0', not '3'" and crashed.startswith("ValueError")


def test_the_code_sees_no_keys_and_runs_in_a_folder_that_is_removed(monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-0123456789")
    monkeypatch.setenv("ODD_NAME", "sk-0123456789")
    [folder] = messages("import os", ["assert 'sk-' not in str(os.environ)", "raise OSError(os.getcwd())"])
    assert "ppdl-" in folder and not os.path.exists(folder.removeprefix("OSError: "))


def test_checks_take_turns_and_identical_ones_run_once():
    running, seen = [], []

    @in_turn
    def check(number):
        running.append(number)
        seen.append(len(running))
        time.sleep(0.05)
        running.remove(number)
        return number

    numbers = list(range(CORES * 3)) * 3
    with ThreadPoolExecutor(len(numbers)) as pool:
        assert list(pool.map(check, numbers)) == numbers
    assert len(seen) == CORES * 3 and max(seen) <= CORES


async def test_a_stop_leaves_no_process_and_no_folder_and_no_verdict(write, tmp_path):
    code = f"import os, time; open({str(tmp_path / 'at')!r}, 'w').write(f'{{os.getpid()}} {{os.getcwd()}}')\n"
    code += f"while os.path.exists({str(tmp_path / 'hold')!r}): time.sleep(0.05)"
    write("", "hold")
    program = write("code: from ppdl.scorers import run_tests; result = run_tests(source, ['pass'], seconds=50)")
    run = Run(program, Settings(particles=3, data={"source": code}))
    report = asyncio.ensure_future(run.execute())
    await until(lambda: Path("at").exists() and Path("at").read_text())
    run.send(Stop())
    await report
    pid, folder = Path("at").read_text().split()
    await until(lambda: not psutil.pid_exists(int(pid)) and not os.path.exists(folder))
    Path("hold").unlink()
    assert run_tests(code, ["pass"], seconds=50).passed


@pytest.mark.parametrize(
    ("reply", "block"),
    [
        ("```py\nfirst\n```\nbetter:\n```Rocq\n  second\n```\ndone", "  second\n"),
        ("Here: ```coq\nopened in a line\n```", "opened in a line\n"),
        ("```\ncut off", "cut off\n"),
        ("````\na ``` b\n````", "a ``` b\n"),
        ("```coq\nQed.```", "Qed.\n"),
        ("```c\r\nx\r\n```\r\n", "x\n"),
        ("no block", ""),
    ],
)
def test_the_last_fenced_block(reply, block):
    assert last_block(reply) == block


def test_nothing_passes_from_one_attempt_to_the_next():
    assert run_tests("import json, os; json.mark = os.environ['MARK'] = '1'", ["assert json.mark"]).passed
    assert run_tests("import json, os", ["assert not hasattr(json, 'mark') and 'MARK' not in os.environ"]).passed


def test_an_attempt_that_kills_its_parent_fails_alone():
    assert messages("import os, time; os.kill(os.getppid(), 9); time.sleep(1)", ["pass"], sandbox="off")
    assert not messages("x = 2", ["assert x == 2"])


def test_after_enough_timeouts_the_rest_is_not_tried():
    found = messages("", ["while True: pass"] * 2 + ["pass"], seconds=0.05, most_timeouts=2)
    assert [message.split(": ")[1][:9] for message in found] == ["it took m", "it took m", "not tried"]
