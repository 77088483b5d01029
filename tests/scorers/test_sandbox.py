import socket
import uuid

import psutil
import pytest

import ppdl
from ppdl.scorers import run_tests, sandbox
from ppdl.scorers.rocq import load_theorem
from tests.conftest import wait_for

CHECK = """
    code: |
      from concurrent.futures import ThreadPoolExecutor
      from ppdl.scorers import run_tests
      result = ThreadPoolExecutor().submit(run_tests, "", [test]).result().passed
"""


@pytest.fixture(params=[sandbox.LANDLOCK, sandbox.BUBBLEWRAP])
def means(request, monkeypatch):
    if not (sandbox.has_landlock if request.param == sandbox.LANDLOCK else sandbox._bubblewrap_works)():
        pytest.skip(f"{request.param} does not work on this system")
    monkeypatch.setattr(sandbox, "available", lambda: request.param)


def failing(tests, mode):
    return [error.detail for error in run_tests("import os, socket", tests, sandbox=mode).errors]


def test_the_users_files_can_be_neither_read_nor_changed(means, tmp_path):
    (own := tmp_path / "own.txt").write_text("mine")
    mode = own.stat().st_mode
    reaching = [f"open('{own}').read()", f"open('{own}', 'a').write('!')", f"os.truncate('{own}', 4)"]
    reaching += [f"open('{tmp_path}/new', 'w')", f"os.remove('{tmp_path}/new')", f"os.listdir('{tmp_path}')"]
    assert failing([*reaching, "open('scratch', 'w').write('x')", "import json, decimal"], "on") == reaching
    failing([f"os.chmod('{own}', 0o777)"], "on")
    assert (own.read_text(), own.stat().st_mode, len(list(tmp_path.iterdir()))) == ("mine", mode, 1)
    assert failing(reaching, "off") == []


def test_no_server_can_be_reached(means, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server, socket.socket(socket.AF_UNIX) as local:
        local.bind(path := str(tmp_path / "s"))
        local.listen()
        tests = [f"socket.create_connection({server.getsockname()})", f"socket.socket(1).connect('{path}')"]
        assert (failing(tests, "on"), failing(tests, "off")) == (tests, [])


@pytest.mark.parametrize("kind", ["socket.SOCK_DGRAM", "socket.SOCK_RAW", "socket.SOCK_DGRAM | socket.SOCK_NONBLOCK"])
def test_no_datagram_leaves_through_a_pair_of_sockets(means, tmp_path, kind):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as local:
        local.bind(path := str(tmp_path / "s"))
        sending = f"socket.socketpair(socket.AF_UNIX, {kind})[0].sendto(b'x', '{path}')"
        assert failing([sending, "import asyncio; asyncio.run(asyncio.sleep(0))"], "on") == [sending]
        with pytest.raises(BlockingIOError):
            local.recv(1)
        assert (failing([sending], "off"), local.recv(1)) == ([], b"x")


def test_another_process_keeps_its_limits_and_its_priority(means):
    other = psutil.Popen(["sleep", "60"])
    try:
        before = other.rlimit(psutil.RLIMIT_NOFILE), other.nice()
        own = ["import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))", "os.nice(1)"]
        tests = [f"import resource; resource.prlimit({other.pid}, resource.RLIMIT_NOFILE, (9, 9))"]
        tests += [f"os.setpriority(os.PRIO_PROCESS, {other.pid}, 19)", f"os.sched_setaffinity({other.pid}, [0])"]
        assert failing([*tests, *own], "on") == tests and (other.rlimit(psutil.RLIMIT_NOFILE), other.nice()) == before
        assert failing(tests[:2], "off") == [] and other.rlimit(psutil.RLIMIT_NOFILE) == (9, 9)
    finally:
        other.kill()
        other.wait()


def test_no_process_is_left_behind(means):
    mark = f"30.{uuid.uuid4().int % 10**9}"
    start = f"import subprocess; subprocess.Popen(['sleep', '{mark}']"
    assert f"{start})" not in failing([f"{start})", f"{start}, start_new_session=True)"], "on")
    wait_for(lambda: not any(mark in (p.info["cmdline"] or ()) for p in psutil.process_iter(["cmdline"])))


def test_the_prover_works_in_it(means, prover):
    theorem = load_theorem("t", "Require Import Lia.", "Theorem t (n : nat) : n <= n + n.", sandbox="on")
    assert theorem.limits.sandbox and theorem.check("Proof. lia. Qed.").passed


@pytest.mark.parametrize(("mode", "passes", "warnings"), [("on", False, 0), ("off", True, 0), (None, True, 1)])
def test_the_runs_choice_reaches_every_thread_and_without_one_it_is_mentioned(run, write, mode, passes, warnings):
    test = f"open({str(write('x', 'own.txt').resolve())!r})"
    report = run(CHECK, particles=3, sandbox=mode, data={"test": test})
    assert (report.best, sum("--sandbox" in warning for warning in report.warnings)) == (passes, warnings)


def test_where_there_is_none_on_refuses_and_auto_warns(run, write, monkeypatch):
    monkeypatch.setattr(sandbox, "available", lambda: "")
    write("sandbox: on", "main.run.yaml")
    assert "bubblewrap" in run("hello").errors[0].problem.hint
    with pytest.raises(ppdl.PdlError):
        run_tests("", ["pass"], sandbox=True)
    report = run(CHECK, sandbox="auto", data={"test": "pass"})
    assert report.best and "bubblewrap" in report.warnings[0]
