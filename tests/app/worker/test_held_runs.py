"""Programs that no thread or signal handler of their own process can interrupt."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import termios
import threading
from pathlib import Path

import psutil
import pytest

import ppdl
from benchmarks.measuring import on_a_terminal
from ppdl.basics.commands import Pause, Resume, Stop
from ppdl.events.log import read_log
from ppdl.events.types import ParticleFinished, RunFinished
from ppdl_tui.runs.launch import launch_of
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.system.processes import end_all
from tests.conftest import wait_for

pytestmark = pytest.mark.long

COMMAND = Path(sys.executable).with_name("ppdl-tui")
SUM = "'${ range(10 ** 13) | sum }'"
POWER = "'${ 10 ** (10 ** 9) }'"
REGEX = "{data: '${ \"a\" * 99 }', parser: {regex: '(a+)+\\1b'}}"
PYTHON = "{code: 'result = sum(range(10 ** 13))'}"

# Particle 0 finishes on a call. Only then does 1 start a process and get stuck.
PROGRAM = """
    if: ${ pdl_particle_id == 0 }
    then: {model: m, input: hi, parameters: {mock_response: quick}}
    else:
      lastOf:
      - code: |
          import os, pathlib, subprocess, time
          time.sleep(0.2)
          child = subprocess.Popen(["sleep", "100"], start_new_session=True)
          pathlib.Path("pids.new").write_text(f"{os.getpid()} {child.pid}")
          result = os.rename("pids.new", "pids")
      - HOLDER
"""


def held_by(holder):
    return PROGRAM.replace("HOLDER", holder)


@contextlib.contextmanager
def started(*arguments):
    pipe = subprocess.PIPE
    with subprocess.Popen([COMMAND, *map(str, arguments)], stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def stuck_process(terminal=None):
    """An app would block if nobody read its terminal."""
    wait_for(lambda: (terminal and terminal.idle(0.05)) or Path("pids").exists())
    process = psutil.Process(int(Path("pids").read_text().split()[0]))
    used = process.cpu_times().user
    wait_for(lambda: process.cpu_times().user > used + 0.1)
    return process


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_wound_up(report, status, log):
    assert (report["status"], report["partial"], report["usage"]["model_calls"]) == (status, True, 1)
    assert [(answer["value"], answer["count"]) for answer in report["distribution"]] == [("quick", 1)]
    assert report["distribution"][0]["interval"][0] < 0.5 < report["settled"] < 1 == report["lineages"] == report["ess"]
    assert report["warnings"][-1].startswith("main.pdl:11:")
    assert all(is_gone(int(pid)) for pid in Path("pids").read_text().split())
    assert not log or read_log(log)[-1].report.to_json() == report


@pytest.mark.parametrize(
    ("holder", "sign", "log"),
    [(SUM, signal.SIGINT, None), (REGEX, signal.SIGTERM, "run.jsonl"), (PYTHON, signal.SIGINT, "run.jsonl")],
)
def test_one_signal_ends_a_held_run_with_what_is_known(write, holder, sign, log):
    with started("run", write(held_by(holder)), "-n", 2, "--json", *(["--log", log] if log else [])) as process:
        stuck_process()
        process.send_signal(sign)
        report = json.loads(process.communicate(timeout=20)[0])
    assert process.returncode == 130
    assert_wound_up(report, "interrupted", log)


def test_a_timeout_ends_a_held_run_with_what_is_known(cli, write):
    done = cli("run", write(held_by(POWER)), "-n", 2, "--json", "--timeout", 1.5, timeout=20)
    assert done.returncode == 0
    assert_wound_up(json.loads(done.stdout), "budget", None)


def test_a_comparison_keeps_the_report_of_a_setting_that_had_finished(cli, write):
    arguments = ["-n", "1,2", "--json", "--timeout", 1.5, "--log", "x.jsonl"]
    whole, held = json.loads(cli("compare", write(held_by(SUM)), *arguments, timeout=20).stdout)["runs"]
    assert (whole["status"], held["status"], held["distribution"][0]["value"]) == ("finished", "budget", "quick")
    for log, report in (("x-1.jsonl", whole), ("x-2.jsonl", held)):
        assert [event.report.to_json() for event in read_log(log) if isinstance(event, RunFinished)] == [report]


def test_a_held_run_does_not_outlive_a_command_that_is_killed(write):
    with started("run", write(held_by(SUM)), "-n", 2):
        stuck = stuck_process()
        [child] = stuck.children()
    child.kill()
    wait_for(lambda: is_gone(stuck.pid))


def test_a_ctrl_c_that_lands_on_a_blocks_thread_is_not_lost(cli, write):
    program = """
        code: |
          import signal, threading, time
          time.sleep(0.1)
          signal.pthread_kill(threading.get_ident(), signal.SIGINT)
          result = threading.Event().wait()
    """
    done = cli("run", write(program), "-n", 1, "--json", timeout=20)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (130, "interrupted")


def test_a_crash_is_reported_with_what_had_finished(cli, write):
    program = "{if: '${ pdl_particle_id }', then: {code: 'import os, time; time.sleep(0.1); os._exit(7)'}, else: quick}"
    report = json.loads(cli("run", write(program), "-n", 2, "--json").stdout)
    assert (report["status"], report["distribution"][0]["value"]) == ("failed", "quick")
    assert "died (exit status 7)" in report["errors"][0]["message"]


def test_a_block_keeps_its_forks_exit_handlers_and_open_files(cli, write):
    program = """
        code: |
          import atexit, multiprocessing, sys, time
          sys.kept = open("kept", "w")
          atexit.register(sys.kept.write, "at exit")
          fork = multiprocessing.get_context("fork").Process(target=time.sleep, args=[100])
          fork.start()
          time.sleep(0.2)
          fork.terminate()
          fork.join()
          result = fork.exitcode
    """
    report = json.loads(cli("run", write(program), "-n", 1, "--json", timeout=20).stdout)
    assert (report["status"], report["distribution"][0]["value"]) == ("finished", -signal.SIGTERM)
    assert Path("kept").read_text() == "at exit"


@pytest.mark.parametrize(("options", "status"), [([], 130), (["--timeout", 1], 1)])
def test_a_held_row_does_not_hang_an_evaluation(write, options, status):
    write('{"answer": "quick"}', "rows.jsonl")
    arguments = ["eval", write(held_by(SUM)), "rows.jsonl", "--algo", "is", "-n", 2, "--json", *options]
    with started(*arguments) as process:
        stuck_process()
        if not options:
            process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=30)
    assert (process.returncode, json.loads(output)["done"]) == (status, 0)
    assert "main.pdl:11:" in errors and ("long past --timeout" in errors) == bool(options)
    assert all(is_gone(int(pid)) for pid in Path("pids").read_text().split())


@pytest.mark.parametrize(("timeout", "status"), [(None, "interrupted"), (1.5, "budget")])
def test_the_workbench_ends_a_held_worker(write, timeout, status):
    with contextlib.closing(OpenRuns.running(launch_of(write(held_by(PYTHON)), particles=2, timeout=timeout))) as runs:
        [pane] = runs.panes
        if not timeout:
            stuck_process()
            pane.run.send(Stop())
        wait_for(lambda: runs.advance() and pane.state.report)
    assert_wound_up(pane.state.report.to_json(), status, pane.run.log)


def test_sigterm_closes_the_workbench_as_quitting_does(write):
    with on_a_terminal([COMMAND, write(held_by(SUM)), "-n", 2]) as terminal:
        stuck_process(terminal).parent().terminate()
        text = terminal.read_until(r"Log: \S+jsonl").rpartition("\x1b[?1049l")[2]
    assert "main.pdl:11:" in text and "quick" in text
    assert all(is_gone(int(pid)) for pid in Path("pids").read_text().split())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_before_the_first_frame_closes_the_workbench_too(write, number):
    write(held_by(SUM))
    script = f"""
        import pathlib, signal, sys, time

        class SlowImport:
            def find_spec(self, name, *_):
                if name == "ppdl_tui.app":
                    while not pathlib.Path("pids").exists():
                        time.sleep(0.02)
                    signal.raise_signal({number:d})

        sys.meta_path.insert(0, SlowImport())
        from ppdl_tui.cli.main import main
        main()
    """
    with on_a_terminal([sys.executable, write(script, "slow.py"), "main.pdl", "-n", 2]) as terminal:
        assert "quick" in terminal.read_until(r"Log: \S+jsonl").rpartition("\x1b[?1049l")[2]
    assert all(is_gone(int(pid)) for pid in Path("pids").read_text().split())


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_a_held_worker_does_not_outlive_the_workbench(write, number):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup the app would inherit that it is ignored
    with on_a_terminal([COMMAND, write(held_by(SUM)), "-n", 2]) as terminal:
        worker = stuck_process(terminal)
        family = [worker, *worker.children()]
        try:
            worker.parent().send_signal(number)
            wait_for(lambda: is_gone(worker.pid))
        finally:
            end_all(family)


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the terminal in /proc")
def test_a_hangup_ends_a_workbench_whose_terminal_takes_no_more_output(write):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    with on_a_terminal([COMMAND, write(held_by(SUM)), "-n", 2]) as terminal:
        worker = stuck_process(terminal)
        family, workbench = [worker, *worker.children()], worker.parent()
        try:
            with open(os.open(f"/proc/{workbench.pid}/fd/1", os.O_WRONLY | os.O_NOCTTY), "wb") as screen:
                termios.tcflow(screen, termios.TCOOFF)
                workbench.send_signal(signal.SIGHUP)
                wait_for(lambda: is_gone(worker.pid))
        finally:
            end_all(family)


def test_the_workbench_does_not_count_a_pause_towards_the_timeout(write):
    with contextlib.closing(
        OpenRuns.running(launch_of(write("{code: 'import time; result = time.sleep(0.1)'}"), timeout=1))
    ) as runs:
        [pane] = runs.panes
        pane.run.send(Pause())
        wait_for(lambda: (runs.advance(), pane.state.report or pane.run.seconds > 2)[1])
        pane.run.send(Resume())
        wait_for(lambda: (runs.advance(), pane.state.report)[1])
    assert pane.state.report.status == "finished"


@pytest.mark.parametrize("status", ["budget", "interrupted"])
def test_the_python_api_does_not_wait_for_a_held_loop(write, status):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts with it ignored
    released, events = threading.Event(), []

    class Slow:
        @property
        def value(self):
            if status == "interrupted":
                signal.pthread_kill(threading.get_ident(), signal.SIGINT)
            return released.wait(60)

    program = write("{if: '${ pdl_particle_id }', then: '${ slow.value }', else: quick}")
    timeout = 0.3 if status == "budget" else None
    report = ppdl.run(program, particles=2, data={"slow": Slow()}, timeout=timeout, listener=events.append)
    released.set()
    wait_for(lambda: all(thread.name != "ppdl-run" for thread in threading.enumerate()))
    assert (report.status, report.best) == (status, "quick")
    assert events[-1].report == report and report.warnings[-1].startswith("main.pdl:1:")
    assert sum(isinstance(event, ParticleFinished) for event in events) == 1
