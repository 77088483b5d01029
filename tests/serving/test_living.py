"""Starting, reloading, failing alone and stopping."""

import contextlib
import json
import os
import shutil
import signal
from pathlib import Path

import psutil
import pytest

from ppdl.errors import PdlError
from ppdl.events import read_log
from ppdl.language.analysis.bounded import is_bounded
from ppdl.language.reader import read_program
from ppdl.language.source import Source
from ppdl_tui.runs.launch import launch_of
from ppdl_tui.serving import server as in_process
from ppdl_tui.serving.guards import Guards
from ppdl_tui.serving.policy import Policy
from ppdl_tui.serving.programs import VOTE
from ppdl_tui.system.folders import EXAMPLES
from ppdl_tui.worker import forking
from tests.app.driving import edit
from tests.conftest import wait_for
from tests.serving.conftest import CHAT, MESSAGES, Server, body_for

pytestmark = pytest.mark.long

# The question says what it does. `wait` goes on once the file `go` is there.
WILFUL = """
code: |
  import ctypes, os, pathlib, subprocess, time
  with open("begun", "a") as begun:
      print(question, file=begun)
  if question in ("loop", "hold", "crash", "exit"):
      (pdl_folder / "litter").write_text("x")
      pathlib.Path(f"{question}.pid").write_text(str(subprocess.Popen(["sleep", "300"], start_new_session=True).pid))
  while question == "loop":
      pass
  while question == "wait" and not os.path.exists("go"):
      time.sleep(0.01)
  if question == "hold":
      10 ** 10 ** 9
  if question == "crash":
      ctypes.string_at(0)
  if question == "exit":
      os._exit(0)
  result = question
"""


def begun():
    return Path("begun").read_text().split() if Path("begun").exists() else []


def is_gone(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def test_a_request_that_loops_or_crashes_fails_alone_and_leaves_nothing(write, start):
    write("timeout: 1", "brief.run.yaml")
    server = start(write(WILFUL, "brief.pdl"), write(WILFUL), "-n", 1, "--logs", "logs")
    innocent = server.ask_later("main", "wait")
    wait_for(begun)
    wilful = {name: server.ask_later("brief", name) for name in ("loop", "hold", "crash", "exit")}
    assert [each.result().status for each in wilful.values()] == [504, 504, 500, 500]
    Path("go").touch()
    assert (innocent.result().said, begun().count("wait"), server.ask("brief", "x").said) == ("wait", 1, "x")
    wait_for(lambda: all(is_gone(int(Path(f"{name}.pid").read_text())) for name in wilful))
    wait_for(lambda: not list(server.temporary.rglob("litter")))
    assert "signal 11" in server.output and "brief.pdl:1:" in server.output
    endings = sorted(read_log(log)[-1].report.status for log in Path("logs").glob("*brief*"))
    assert endings == ["budget", "budget", "failed", "failed", "finished"]


def test_a_full_server_answers_429_and_one_that_leaves_the_queue_is_never_run(write, start):
    server = start(write(WILFUL), "-n", 1, "--max-requests", 1)
    running = server.ask_later("main", "wait")
    wait_for(begun)
    with contextlib.closing(server.begin("POST", CHAT, body_for(CHAT, "main", "impatient"))):
        wait_for(lambda: server.metric("ppdl_requests_queued") == 1)
        refused = server.ask("main", path=MESSAGES)
        assert (refused.status, refused.json["error"]["type"]) == (429, "rate_limit_error")
        assert int(refused.headers["Retry-After"]) >= 1 and refused.headers["x-should-retry"] == "true"
    server.sees("the client left")
    queued = server.ask_later("main", "patient")
    wait_for(lambda: server.metric("ppdl_requests_queued") == 1)
    Path("go").touch()
    assert (running.result().said, queued.result().said, begun()) == ("wait", "patient", ["wait", "patient"])


@pytest.mark.parametrize("is_patient", [True, False])
def test_sigterm_lets_running_requests_finish_and_a_second_stops_them(write, start, is_patient):
    server = start(write(WILFUL), "-n", 1)
    running = server.ask_later("main", "wait")
    wait_for(begun)
    family = server.family
    for process in (server.process, *family):  # as a service manager does
        process.send_signal(signal.SIGTERM)
    server.sees("Waiting for 1 request")
    Path("go").touch() if is_patient else server.process.terminate()
    assert (running.result().status, server.process.wait(30)) == (200 if is_patient else 503, 0)
    assert all(is_gone(process.pid) for process in family) and not list(server.temporary.iterdir())


def test_a_server_that_is_killed_takes_its_processes_and_files_along(write, start):
    server = start(write(WILFUL), "-n", 1)
    first = server.family
    first[0].kill()  # the fork server is replaced
    wait_for(lambda: all(is_gone(process.pid) for process in first) and server.ask("main", "").status == 200)
    server.ask_later("main", "wait"), server.ask_later("main", "hold")
    wait_for(lambda: len(begun()) == 2 and Path("hold.pid").exists())
    family = server.family
    server.process.kill()
    wait_for(lambda: all(is_gone(process.pid) for process in family) and not list(server.temporary.iterdir()))


def test_a_save_reloads_and_a_broken_one_keeps_the_last_good_files(write, start):
    write("WORD = 'module'", "helper.py"), write("part", "part.pdl"), write("rules: [{replies: [script]}]", "m.yaml")
    program = """
        text:
        - include: part.pdl
        - code: |
            import helper, os, time
            while question == "wait" and not os.path.exists("go"):
                open("begun", "w").write("wait")
                time.sleep(0.01)
            if question == "crash":
                os._exit(1)
            result = f" {helper.WORD} "
        - model: scripted/m.yaml
        - " main"
    """
    server = start(write(program), "-n", 1)
    earlier = server.ask_later("main", "wait")
    wait_for(lambda: Path("begun").exists())
    saves = [("main.pdl", '" main"'), ("part.pdl", "part"), ("helper.py", "module"), ("m.yaml", "script")]
    for count, (file, word) in enumerate(saves, 1):
        edit(file, word, word.upper())
        wait_for(lambda count=count: server.output.count("is reloaded") == count)
    Path("go").touch()
    assert (earlier.result().said, server.ask("main").said) == ("part module script main", "PART MODULE SCRIPT MAIN")
    for count, file in enumerate([*(file for file, _ in saves), "main.run.yaml"], 1):
        write("merge: missing.py:key" if file == "main.run.yaml" else "[: '", file)
        wait_for(lambda count=count: server.output.count("as it was before") == count)
    server.ask("main", "crash")  # so that a new process reads the files
    assert server.ask("main").said == "PART MODULE SCRIPT MAIN"
    write("mended"), Path("main.run.yaml").unlink()
    wait_for(lambda: server.ask("main").said == "mended")


def test_logs_are_kept_within_a_size_and_other_files_are_left_alone(write, start, cli):
    mine = write("x" * 50_000, "logs/mine.jsonl")
    write("{repeat: {def: x, data: '${ question }'}, maxIterations: 2000, join: {as: lastOf}}", "long.pdl")
    server = start(write("${ question }"), "long.pdl", "--logs", "logs", "--logs-size", 0.02, "--json")
    assert [server.ask(model, str(number)).status for number, model in enumerate(["main"] * 15 + ["long"])] == [
        200
    ] * 16
    server.sees('"long"')
    records = [json.loads(line) for line in server.lines if line.startswith("{")]
    logs = [Path(record["log"]) for record in records]
    assert mine.exists() and not logs[0].exists() and records[3]["answer"] == "3"
    assert sum(log.stat().st_size for log in logs if log.exists()) <= 0.02 * 2**20
    assert json.loads(cli("open", logs[-1], "--json").stdout)["distribution"][0]["value"] == "15"


@pytest.mark.parametrize("applies", [False, True])
def test_nothing_is_applied_unless_the_server_was_told_to(write, start, applies):
    program = """
        - code: open(question, "a").write("once")
          deferred: true
        - done
    """
    server = start(write(program), *["--apply"] * applies)
    assert server.ask("main", "effect").json["ppdl"]["applied"] is applies
    assert [file.read_text() for file in Path().glob("effect")] == ["once"] * applies
    assert server.ask("main", "no/such/folder").status == (500 if applies else 200)


def test_a_response_has_its_proposal_and_the_log_that_a_back_end_applies_it_from(write, start, cli):
    write("old\n", "repo/a.txt")
    program = """
        - code: result = (pdl_folder / "a.txt").write_text(question)
        - {deferred: true, args: [touch, "${ question }"]}
        - done
    """
    server = start(write(program), "--workspace", "repo", "--logs", "logs", "-n", 2)
    first, _ = (server.ask("main", question).json["ppdl"] for question in ("one", "two"))
    [answer] = first["distribution"]
    assert answer["deferred"][0]["arguments"] == {"args": ["touch", "one"]} and "+one" in answer["diff"]
    assert cli("apply", Path("logs", first["log"])).returncode == 0
    assert (Path("repo/a.txt").read_text(), Path("one").exists(), Path("two").exists()) == ("one", True, False)


def test_a_server_logs_no_proposal_unasked(write, start):
    found = start(write("{deferred: true, args: [echo]}")).ask("main").json["ppdl"]
    assert found["distribution"][0]["deferred"] and "log" not in found
    assert not list(Path(os.environ["XDG_STATE_HOME"]).rglob("*.jsonl"))


def test_the_examples_serve_unchanged_and_checks_default_to_the_sandbox(write, start):
    shutil.copytree(EXAMPLES, "examples")
    row = json.loads(Path("examples/math500.jsonl").read_text().splitlines()[0])
    options = "--rename", "question=problem", "--logs", "logs", "--seed", 1
    server = start("examples/math500.pdl", "examples/fever.pdl", *options)
    assert row["answer"] in server.ask("math500", row["problem"]).said
    assert "fever.pdl: warning: this program reads nothing of a request" in server.output
    settings = read_log(next(Path("logs").iterdir()))[0].settings
    assert (settings.sandbox, settings.data["problem"], "question" in settings.data) == ("auto", row["problem"], False)


def test_a_key_is_asked_of_all_but_the_health_check(write, start):
    server = start(write("code: result = '${ question }'"), PPDL_API_KEY="the-key-0123")
    given = [{}, {"Authorization": "Bearer the-key-012"}, {"x-api-key": "é"}]
    assert [server.ask("main", headers=headers).status for headers in given] == [401] * 3
    assert [server.send("GET", path).status for path in ("/metrics", "/v1/models", "/health")] == [401, 401, 200]
    for headers in ({"Authorization": "Bearer the-key-0123"}, {"x-api-key": "the-key-0123"}):
        assert server.ask("main", headers=headers).said == "Hi"
    assert "main.pdl:1:17: warning: a request's text becomes part of this code" in server.output


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "box.test"])
def test_any_host_but_loopback_needs_a_key(host):
    with pytest.raises(PdlError, match="needs a key"):
        Guards(Policy(host=host))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "nothing to serve"),
        (["broken.pdl"], 'broken.pdl:1:1: error: unknown field "modl"'),
        (["missing.pdl"], "no such file"),
        (["main.pdl", "sub/main.pdl"], 'would both be the model "main"'),
        (["main.pdl", "--rename", "questoin=q"], 'did you mean "question"?'),
        (["main.pdl", "--merge", "missing.py:key"], "cannot load the merge"),
        (["main.pdl", "--max-total-cost", "1", "--model", "scripted/m.yaml"], "needs the price"),
        (["main.pdl", "--logs", "main.pdl"], "cannot keep logs here"),
    ],
)
def test_a_mistake_keeps_it_from_starting(write, cli, arguments, words):
    write("${ question }"), write("x", "sub/main.pdl"), write("modl: x", "broken.pdl")
    done = cli("serve", "--port", 0, *arguments)
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr


def test_a_port_that_is_taken(write, start, cli):
    done = cli("serve", write("${ question }"), "--port", start("main.pdl").port)
    assert done.returncode == 2 and "Address already in use" in done.stderr


def test_where_there_are_no_forks_workers_are_spawned(write, monkeypatch):
    monkeypatch.setattr(forking, "FORKS", False)
    program = "code: import os; result = os._exit(3) if question == 'exit' else question"
    running = in_process.Server([launch_of(write(program), particles=1)], Policy(port=0), print, print)
    try:
        client = object.__new__(Server)
        client.port = int(running.address.result(60).rpartition(":")[2])
        assert [client.ask("main", text).status for text in ("exit", "x")] == [500, 200]
    finally:
        running.drain()
        assert running.wait(60)


@pytest.mark.parametrize(
    ("text", "is_safe"),
    [
        (VOTE.read_text(), True),
        ("[{model: m, def: r, parser: json}, {factor: '${ stdlib.llm_as_judge(m, r | trim) }'}]", True),
        ("code: result = 1", False),
        ("{text: x, fallback: {args: [ls]}}", False),
        ("{defs: {x: '${ 10 ** 10 ** 9 }'}, text: x}", False),
        ("{model: m, parameters: {stop: [\"${ 'x' * n }\"]}}", False),
        ("${ range(n) | list }", False),
        ("{repeat: x, while: true}", False),
        ("{text: x, parser: {regex: '(a+)+\\1'}}", False),
        ("{model: m, tools: [a.py:f]}", False),
        ("include: other.pdl", False),
    ],
)
def test_only_a_program_that_can_neither_loop_nor_crash_shares_a_process(text, is_safe):
    assert is_bounded(read_program(Source("main.pdl", text, Path()))) is is_safe


def test_a_swept_temporary_folder_is_made_again(write, start):
    server = start(write(WILFUL), "-n", 1)
    assert server.ask("main", "first").said == "first"
    for folder in server.temporary.iterdir():
        shutil.rmtree(folder)
    waiting = server.ask_later("main", "wait")
    wait_for(lambda: "wait" in begun())
    assert server.ask("main", "in a new worker").said == "in a new worker"
    Path("go").touch()
    assert waiting.result().said == "wait"


def test_all_workers_take_their_cores_from_one_folder(write, start):
    program = """
    code: |
      from ppdl.scorers import run_tests
      result = run_tests("x = 1", ["assert x"], sandbox="off").passed
    """
    server = start(write(program), "-n", 1, "--sandbox", "off")
    assert server.ask("main").said == "true"
    assert {lock.parent for lock in server.temporary.rglob(".ppdl-core-*")} == {server.temporary}


def test_reloading_outlives_a_home_that_does_not_exist(write, start):
    server = start(write("first"), "-n", 1)
    write("workspace: ~nobody-here/src", "main.run.yaml")
    server.sees('there is no user "nobody-here"')
    write("particles: 1", "main.run.yaml")
    write("second")
    wait_for(lambda: server.ask("main").said == "second")


def test_logs_that_cannot_be_written_are_told_of_once(write, start):
    server = start(write("hello"), "-n", 1, "--logs", "logs")
    shutil.rmtree("logs")
    Path("logs").touch()
    assert [server.ask("main").said for _ in range(3)] == ["hello"] * 3
    server.close()
    assert server.output.count("cannot write the log") == 1


def test_a_second_signal_ends_an_upload_that_has_stalled(write, start):
    server = start(write("hello"))
    with contextlib.closing(server.begin("POST", CHAT, "{", {"Content-Length": "100"})):
        assert server.ask("main").said == "hello"
        server.process.terminate()
        wait_for(lambda: all(each.status != "LISTEN" for each in psutil.Process(server.process.pid).net_connections()))
        server.process.terminate()
        assert server.process.wait(60) == 0


def test_health_turns_once_no_call_fits_into_what_is_left(write, start):
    program = write("{model: openai/m, input: hi, parameters: {mock_response: hello}}")
    server = start(program, "-n", 1, "--price", "openai/m=1000,1000", "--max-total-cost", 0.1)
    assert (server.ask("main").status, server.send("GET", "/health").status) == (200, 200)
    wait_for(lambda: server.ask("main").status == 402)
    health = server.send("GET", "/health")
    assert (health.status, health.json) == (503, {"status": "out_of_money"})


@pytest.mark.parametrize("broken", ["Run.__init__", "Run._report", "work._Request._ending"])
def test_a_fault_of_ours_is_logged_with_its_traceback_and_without_keys(write, start, broken):
    program = f"""
    code: |
      import os
      from ppdl.runs.run import Run
      from ppdl_tui.serving import work
      def faulty(*arguments, **keywords):
          raise KeyError(os.environ["OPENAI_API_KEY"])
      {broken} = faulty
      result = question
    """
    server = start(write(program), "-n", 1, OPENAI_API_KEY="sk-0123456789")
    for _ in range(2):  # the first breaks its worker for the second
        server.ask("main")
    server.sees("KeyError: '[hidden]'")
    assert "in faulty" in server.output and "sk-0123456789" not in server.output
