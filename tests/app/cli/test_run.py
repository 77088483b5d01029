import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest


def test_the_table_shows_each_answer_as_plain_text(cli, write):
    done = cli(write(r"""'${ "[/bold] \x1b[2J" if pdl_particle_id else "first" }'"""), "-n", 4, "--seed", 7)
    rows = [line.split(maxsplit=4) for line in done.stdout.splitlines()]
    assert ["75", "%", "19–100", "3", "[/bold] ␛[2J"] in [[*row[:4], row[-1].strip()] for row in rows if row]
    assert "smc × 4 · " in done.stdout and "seed 7" in done.stdout
    assert done.returncode == 0


def test_with_json_nothing_else_reaches_standard_output(cli, write):
    program = """
        - {text: contributed, contribute: [stdout]}
        - code: import os; print("printed"); os.system("echo child"); result = 1
    """
    done = cli("run", write(program), "--json", "-n", 1)
    [answer] = json.loads(done.stdout)["distribution"]
    assert answer == {
        "value": 1,
        "probability": 1.0,
        "count": 1,
        "interval": [pytest.approx(0.02, abs=0.01), 1],
        "forms": [],
    }
    assert done.stderr.split() == ["contributed", "printed", "child"]


@pytest.mark.parametrize(
    ("program", "status", "message"),
    [
        (None, 2, "main.pdl: error: no such file"),
        ("lastOf:\n- [a\n", 2, 'main.pdl:2:3: error: this "[" is not closed'),
        ("lastOf:\n- ${ missing }\n", 1, 'main.pdl:2:6: error: "missing" is undefined (5 particles)'),
    ],
)
def test_a_mistake_gives_one_message_and_no_traceback(cli, write, program, status, message):
    if program:
        write(program)
    done, as_json = cli("main.pdl"), cli("run", "main.pdl", "--json")
    assert (done.returncode, as_json.returncode, done.stdout) == (status, status, "")
    assert done.stderr.startswith(message)
    assert done.stderr.count("error") == 1
    assert json.loads(as_json.stdout)["status"] == "failed"


def test_an_unreachable_provider_gives_one_message_and_no_traceback(cli, write, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        monkeypatch.setenv("OPENAI_API_BASE", f"http://{address}/v1")
        monkeypatch.setenv("OPENAI_API_KEY", "sk-loopback-0123456789")
        done = cli("run", write("[Hello, {model: openai/test}]"))
    assert (done.returncode, done.stdout, done.stderr.count("error:")) == (1, "", 1)
    assert address in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["main.pdl", "--algo", "smx"], 'did you mean "smc"?'),
        (["main.pdl", "-d", "just text"], "expected a mapping"),
        (["main.pdl", "-f", "absent.yaml"], "absent.yaml: error: no such file"),
        (["main.pdl", "--log", "main.pdl"], "would overwrite"),
        (["main.pdl", "--stop-when", "1 +"], "bad expression"),
        (["."], "folder"),
        (["chek", "main.pdl"], 'did you mean "check"?'),
    ],
)
def test_a_wrong_command_line_is_explained(cli, write, arguments, message):
    write("hello")
    done = cli(*arguments)
    assert (done.returncode, message in done.stderr, Path("main.pdl").read_text()) == (2, True, "hello")


def test_ctrl_c_reports_and_ends_child_processes_though_a_block_loops_forever(write):
    program = """
        code: |
          import subprocess, sys
          child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
          print(child.pid)
          while True: result = 1
    """
    command = [Path(sys.executable).with_name("ppdl-tui"), "run", write(program), "-n", "1", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            child = psutil.Process(int(process.stderr.readline()))
            process.send_signal(signal.SIGINT)
            output, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, json.loads(output)["status"]) == (130, "interrupted")
    assert not child.is_running() or child.status() == psutil.STATUS_ZOMBIE


def test_a_scripted_model_is_called_one_and_needs_no_litellm(cli, write, monkeypatch):
    write("rules: [{replies: [hello]}]", "m.yaml")
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = cli(write("{model: scripted/m.yaml, input: hi}"))
    assert "scripted model" in done.stdout
    assert " jinja2\n" in done.stderr
    assert " litellm\n" not in done.stderr


def test_a_beam_search_is_labelled_a_ranking(cli, write):
    shown = cli(write("[{factor: -1}, done]"), "--algo", "beam").stdout
    assert "a ranking, not a posterior" in shown
    assert "probability" not in shown


def test_a_very_unequal_contest_is_not_shown_as_certain(cli, write):
    shown = cli(write('[{factor: "${ -1000 * pdl_particle_id }"}, "${ pdl_particle_id }"]'), "-n", 2).stdout
    assert [line.split()[0] for line in shown.splitlines()[2:4]] == [">99", "<1"]


def test_a_python_block_walks_a_set_in_the_same_order_in_every_run(cli, write, monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    program = write("code: result = ''.join(set('abcdefghijklmnop'))")
    first, again = (cli("run", program, "--seed", 1).stdout for _ in range(2))
    assert first == again and "100 %" in first


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["run", "main.pdl"], ["run", "main.pdl", "--json"], ["schema"]])
def test_output_to_a_full_disk_is_a_plain_error(write, arguments):
    write("hello")
    with open("/dev/full", "w") as full:
        command = [Path(sys.executable).with_name("ppdl-tui"), *arguments]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "error: cannot write the output: No space left on device\n")
