"""Runs in one process do not touch each other."""

import asyncio
import os
import pickle
import sys
import threading

import pytest

import ppdl
from ppdl.basics.checking import in_force
from ppdl.basics.standby import Standby
from ppdl.runs.resources import Resources
from ppdl.runs.run import Run
from ppdl.scorers import sandbox, turns
from ppdl.settings import Settings

HELPER = """
    from parts.names import NAME
    class Named:
        name = NAME
    def late():
        import second
        return second.NAME
"""


@pytest.fixture
def program_in(write):
    def program_in(folder, code):
        write(HELPER, f"{folder}/helper.py")
        for module in ("parts/names", "second"):
            write(f"NAME = {folder!r}", f"{folder}/{module}.py")
        return write(f"code: {code!r}", f"{folder}/main.pdl")

    return program_in


@pytest.mark.parametrize(
    "code",
    [
        "import helper; result = helper.NAME",
        "from helper import late; result = late()",
        "import importlib; result = importlib.import_module('helper').NAME",
        "import helper, pickle; result = pickle.loads(pickle.dumps(helper.Named())).name",
    ],
)
def test_each_program_gets_the_modules_beside_it(program_in, code):
    path = list(sys.path)
    assert [ppdl.run(program_in(name, code)).best for name in "aba"] == ["a", "b", "a"]
    assert sys.path == path


async def test_also_when_they_run_at_once(program_in):
    code = "meet(); import helper; meet(); name = helper.late(); meet(); from helper import NAME; result = NAME + name"
    data = {"meet": threading.Barrier(6, timeout=30).wait}
    reports = await asyncio.gather(*(ppdl.run_async(program_in(name, code), data=data, particles=3) for name in "ab"))
    assert [[answer.value for answer in report.distribution] for report in reports] == [["aa"], ["bb"]]


def test_a_program_without_the_module_does_not_get_anothers(program_in, run):
    ppdl.run(program_in("a", "import helper; result = 1"))
    assert "No module named 'helper'" in run("code: import helper; result = 1").errors[0].problem.message


def test_a_module_is_imported_once_until_it_is_edited(run, write):
    module, program = (
        write("loads = [1]", "counting.py"),
        "code: from counting import loads; loads += [0]; result = loads[:]",
    )
    assert [run(program).best for _ in range(2)] == [[1, 0], [1, 0, 0]]
    before = module.stat()
    write("loads = [2]", "counting.py")
    os.utime(module, ns=(before.st_atime_ns, before.st_mtime_ns + 1000))
    assert run(program).best == [2, 0]


def test_a_result_of_a_modules_class_can_be_pickled_afterwards(program_in):
    result = ppdl.run(program_in("a", "import helper; result = helper.Named()")).best
    assert pickle.loads(pickle.dumps(result)).name == "a"


def test_an_imported_file_gets_its_own_module_too(program_in, run):
    program_in("lib", "import helper; result = helper.NAME")
    program_in(".", "")
    own = "{code: import helper; result = helper.NAME}"
    assert run(f"array: [{own}, {{include: lib/main.pdl}}, {own}]").best == [".", "lib", "."]


CHECK = """
    - def: check
      function: {}
      return: {code: "from ppdl.scorers import run_tests; result = run_tests('', [test]).passed"}
    - code: meet(); result = check(); meet()
"""


@pytest.fixture
def reading_a_file(write):
    if not sandbox.available():
        pytest.skip("this system has no sandbox")
    return f"open({str(write('x', 'own.txt').resolve())!r})"


async def test_each_run_has_its_own_sandbox_and_its_own_warnings(write, reading_a_file):
    data = {"meet": threading.Barrier(3, timeout=30).wait, "test": reading_a_file}
    runs = (ppdl.run_async(write(CHECK), data=data, particles=1, sandbox=mode) for mode in ("on", "off", None))
    outcomes = [(report.best, len(report.warnings)) for report in await asyncio.gather(*runs)]
    assert outcomes == [(False, 0), (True, 0), (True, 1)]


async def test_a_thread_that_could_be_any_runs_gets_the_strictest_and_says_so(write, reading_a_file):
    program = """
        code: |
          from concurrent.futures import ThreadPoolExecutor
          from ppdl.scorers import run_tests
          meet(); result = ThreadPoolExecutor().submit(run_tests, "", [test]).result().passed; meet()
    """
    data = {"meet": threading.Barrier(2, timeout=30).wait, "test": reading_a_file}
    runs = (ppdl.run_async(write(program), data=data, particles=1, sandbox=mode) for mode in ("on", "off"))
    _, lenient = await asyncio.gather(*runs)
    assert lenient.best is False and "strictest sandbox" in lenient.warnings[0]


def test_a_run_inside_a_sandboxed_one_or_a_sandboxed_process_stays_in_it(run, write, reading_a_file):
    data, inner = {"meet": lambda: None, "test": reading_a_file}, write(CHECK, "inner.pdl")
    outer = "code: import ppdl; result = ppdl.run('inner.pdl', data=given, sandbox='off').best"
    assert run(outer, data={"given": data}, sandbox="on").best is False
    with in_force("on", print):
        assert ppdl.run(inner, data=data).best is False


async def test_one_runs_checks_do_not_lengthen_anothers_grace(write, monkeypatch):
    monkeypatch.setattr("ppdl.runs.endings._GRACE_SECONDS", 0.05)
    begun, over = threading.Event(), threading.Event()
    data = {"begun": begun, "over": over, "check": turns.in_turn(lambda: (begun.set(), over.wait(60))[1])}
    checking = asyncio.create_task(ppdl.run_async(write("code: result = check()", "a.pdl"), data=data, particles=1))
    call = "{def: reply, model: m, input: hi, parameters: {mock_response: ho}}"
    spending = write(f"[code: result = begun.wait(60), {call}, code: result = reply and over.wait(60)]", "b.pdl")
    report = await ppdl.run_async(spending, data=data, particles=1, token_budget=1)
    assert (report.status, checking.done()) == ("budget", False)
    over.set()
    assert (await checking).best is True


async def test_the_helpers_of_a_run_are_its_owners_to_close(write):
    standby = Standby()
    code = "from ppdl.scorers import run_tests; result = run_tests('import os', ['raise OSError(os.getppid(), 1)'])"
    run = Run(write(f"code: {code}"), Settings(particles=1), resources=Resources(standby=standby))
    server = int((await run.execute()).best.errors[0].message.split()[2].strip("]"))
    os.kill(server, 0)
    standby.close()
    with pytest.raises(ProcessLookupError):
        os.kill(server, 0)
