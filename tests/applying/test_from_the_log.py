"""`ppdl-tui apply` carries out what a log showed, once, without running the program or calling a model."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import ppdl
from benchmarks.measuring import on_a_terminal
from ppdl.events import LogWriter
from ppdl_tui.system.folders import runs_folder
from tests.agents.conftest import agent, shop  # noqa: F401
from tests.conftest import TESTS, wait_for
from tests.loopback import Served
from tests.workspace.conftest import everything_in, repo, sh  # noqa: F401
from tests.workspace.test_workspace import EDITS

pytestmark = pytest.mark.long  # each starts the command several times

COMMAND = Path(sys.executable).with_name("ppdl-tui")
REFUNDING = "{model: openai/m, input: Help., tools: [{tool: shop.py:refund, deferred: true}]}"
THREE_DIFFS = """
    - args: [sh, -c, 'echo $1 >> $0/a.txt', "${ pdl_folder }", "${ 'xxyz'[pdl_particle_id] }"]
    - ${ 'xxyz'[pdl_particle_id] }
"""
KEY = "sk-0123456789abcdef"


def paid():
    return Path("refunds.txt").read_text().split() if Path("refunds.txt").exists() else []


@pytest.fixture
def propose(write, cli):
    """Runs a program, and leaves its log in run.jsonl."""

    def propose(text, *options):
        done = cli("run", write(text), "-n", 1, "--log", "run.jsonl", *options)
        assert done.returncode == 0, done.stderr
        return done

    return propose


@pytest.fixture
def refund(propose, shop, agent):  # noqa: F811
    server = agent([("refund", {"amount": 135})])
    propose(REFUNDING)
    server.requests.clear()
    return server


def refusal(cli, *arguments):
    done = cli("apply", *arguments)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    return done.stderr


def test_it_pays_what_was_seen_once_from_any_folder_and_calls_no_model(refund, cli, write):
    write("the program is no longer needed")
    Path("elsewhere").mkdir()
    shutil.copy("run.jsonl", "copy.jsonl")
    documents = [
        json.loads(cli("apply", f"../{log}.jsonl", "--json", cwd="elsewhere").stdout) for log in ("run", "run", "copy")
    ]
    assert [document["applied"][0]["state"] for document in documents] == ["done", "done before", "done before"]
    assert (paid(), refund.requests) == (["135"], [])
    shown = json.loads(cli("open", "run.jsonl", "--json").stdout)
    assert (shown["applied"][0]["state"], shown["not_applied"]) == ("done", None)


def test_commands_at_once_never_both_pay(refund):
    shutil.copy("run.jsonl", "copy.jsonl")
    lines = ["apply run.jsonl", "apply copy.jsonl", "run main.pdl -n 1 --reuse copy.jsonl --apply"] * 2
    processes = [subprocess.Popen([COMMAND, *line.split()], stdin=subprocess.DEVNULL) for line in lines]
    assert 0 in [process.wait() for process in processes] and paid() == ["135"]


@pytest.mark.parametrize("command", ["apply run.jsonl", "run main.pdl -n 1 --apply --log new.jsonl"])
def test_an_action_is_not_begun_unless_that_could_be_recorded(refund, cli, command):
    done = subprocess.run(
        ["prlimit", "--fsize=2000", COMMAND, *command.split()], capture_output=True, text=True, input=""
    )
    assert done.returncode == 1 and "cannot record the action" in done.stderr and paid() == []
    assert cli("apply", "run.jsonl").returncode == 0 and paid() == ["135"]


def test_nor_from_python(refund):
    report = ppdl.run("main.pdl", particles=1, apply=True, listener=LogWriter(Path("/dev/full"), print))
    assert "cannot record the action" in report.not_applied and paid() == []


@pytest.mark.parametrize("edited", ["shop.py", "rates.py"])
def test_a_tool_whose_source_has_changed_is_refused(propose, shop, agent, write, cli, edited):  # noqa: F811
    agent([("refund", {"amount": 135})])
    write(shop.read_text() + "\ndef later():\n    from rates import RATE\n", "shop.py")
    write("RATE = 1", "rates.py")
    propose(REFUNDING)
    write(Path(edited).read_text() + "\n# edited", edited)
    assert f"source of an action has changed since the run: {Path(edited).resolve()}" in refusal(cli, "run.jsonl")
    assert paid() == []


@pytest.mark.parametrize("block", ["code: import pay", "args: [sh, pay.sh]"])
def test_so_is_a_block_whose_module_or_script_has_changed(propose, write, cli, block):
    files = write("", "pay.py"), write("", "pay.sh")
    propose(f"{{deferred: true, {block}}}")
    for file in files:
        file.write_text("# edited")
    assert "source of an action has changed" in refusal(cli, "run.jsonl")


def test_values_come_back_as_they_were(propose, cli):
    value = (
        "{1: (2, 3.5), 'b': [{4}, b'\\xff', float('inf'), 10**400, None, True], 'dict': {'tuple': []}, "
        "'c': [datetime.date(2026, 1, 2), decimal.Decimal('1.10'), pathlib.Path('a/b')]}"
    )
    propose(f"""
        - def: value
          code: |
            import datetime, decimal, pathlib
            result = {value}
          contribute: []
        - Hello.
        - code: open("seen", "w").write(repr([value, pdl_context[-1]["content"]]))
          deferred: true
    """)
    assert cli("apply", "run.jsonl").returncode == 0
    expected = eval(value, {name: __import__(name) for name in ("datetime", "decimal", "pathlib")})
    assert Path("seen").read_text() == repr([expected, "Hello."])


def test_a_function_of_the_program_is_applied_with_what_it_saw(propose, shop, agent, cli):  # noqa: F811
    agent([("pay", {"amount": 100})])
    propose("""
        defs:
          fee: 35
          key: {code: "result = object()"}
          add: {function: {n: integer}, return: "${ n + fee }"}
          refund: {code: "from shop import refund as result"}
          pay: {function: {amount: integer}, return: {code: "result = refund(add(amount))"}}
        model: openai/m
        input: Help.
        tools: [{tool: "${ pay }", deferred: true}]
    """)
    assert cli("apply", "run.jsonl").returncode == 0 and paid() == ["135"]


def test_a_tool_of_an_mcp_server_is_applied(propose, repo, agent, cli):  # noqa: F811
    agent([("git_create_branch", {"repo_path": str(repo.resolve()), "branch_name": "mended"})])
    propose("{model: openai/m, input: Go., tools: [{mcp: [mcp-server-git], deferred: true}]}")
    assert "mended" not in sh("git branch", repo)
    assert cli("apply", "run.jsonl").returncode == 0 and "mended" in sh("git branch", repo)


def test_an_action_gets_the_files_of_its_particles_folder(propose, cli):
    propose("""
        - args: [sh, -c, 'mkdir $0/out; printf "\\0letter" > $0/out/note', "${ pdl_folder }"]
        - {deferred: true, args: [cp, "${ pdl_folder }/out/note", one]}
        - {deferred: true, code: "import shutil; shutil.copy(pdl_folder / 'out/note', 'two')"}
    """)
    assert cli("apply", "run.jsonl").returncode == 0
    assert Path("one").read_bytes() == Path("two").read_bytes() == b"\0letter"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("{deferred: true, code: \"open('out', 'w').write(api_key)\"}", "a key"),
        ("{deferred: true, args: [sh, -c, 'echo $0 > out', '${ api_key }']}", "a key"),
        ("{defs: {x: {code: 'result = object()'}}, deferred: true, code: \"open('out', 'w'); x\"}", 'object (in "x")'),
        ("{defs: {f: {code: 'result = lambda: 1'}}, deferred: true, code: \"open('out', 'w'); f()\"}", "<lambda>"),
        ("{deferred: true, code: \"open('out', 'w'); PDL_SESSION\"}", "PDL_SESSION"),
        ("code: result = (pdl_folder / '../out').name and (pdl_folder / 'out').write_text(api_key)", "a key"),
        ("code: result = (pdl_folder / 'out').write_text('\\0' * (2**18 - 5) + api_key)", "a key"),
    ],
)
def test_what_a_log_cannot_hold_is_refused_and_its_own_run_still_applies_it(propose, cli, text, reason):
    Path("folder").mkdir()
    options = "-d", f"api_key: {KEY}", "--workspace", "folder"
    propose(text, *options)
    said = refusal(cli, "run.jsonl")
    assert reason in said and "which a log cannot hold" in said and not list(Path().rglob("out"))
    assert KEY not in Path("run.jsonl").read_text() and "ContentStored" not in Path("run.jsonl").read_text()
    assert cli("run", "main.pdl", "-n", 1, *options, "--reuse", "run.jsonl", "--apply").returncode == 0
    assert list(Path().rglob("out"))


def test_a_key_in_a_line_that_stays_is_no_obstacle_and_not_in_the_log(propose, write, cli):
    write(f"key = {KEY}\nlimit = 1\n", "folder/settings")
    propose(
        "args: [sed, -i, s/limit.*/limit=2/, '${ pdl_folder }/settings']",
        "-d",
        f"api_key: {KEY}",
        "--workspace",
        "folder",
    )
    assert cli("apply", "run.jsonl").returncode == 0 and KEY not in Path("run.jsonl").read_text()
    assert Path("folder/settings").read_text() == f"key = {KEY}\nlimit=2\n"


def test_every_kind_of_change_comes_out_of_the_log_and_is_undone(repo, cli):  # noqa: F811
    Path("large").write_bytes(random.Random(1).randbytes(5 * 2**20))
    script = EDITS + f"cp {Path('large').resolve()} .; rm -r build __pycache__; echo x > \"$(printf '\\377')\""
    before = everything_in(repo, with_times=False)
    sh(script, expected := shutil.copytree(repo, "expected", symlinks=True))
    assert cli("agent", "-n", 2, "--workspace", repo, "--", "sh", "-ec", script).returncode == 0
    assert cli("apply").returncode == 0
    assert everything_in(repo, with_times=False) == everything_in(expected, with_times=False)
    assert cli("apply", "--undo").returncode == 0 and everything_in(repo, with_times=False) == before
    assert "no diff to undo" in refusal(cli, "--undo")


def test_any_answer_can_be_applied_and_another_after_undoing_that(repo, propose, cli):  # noqa: F811
    done = propose(THREE_DIFFS, "-n", 4, "--workspace", "repo")
    assert [line[0] for line in done.stdout.splitlines() if " %  " in line] == ["A", "B", "C"]
    assert cli("apply", "run.jsonl", "--answer", "c").returncode == 0 and (repo / "a.txt").read_text()[-2] == "z"
    assert "have changed since the run began: a.txt" in refusal(cli, "run.jsonl")
    assert cli("apply", "run.jsonl", "--undo").returncode == 0
    assert cli("apply", "run.jsonl").returncode == 0 and (repo / "a.txt").read_text() == "a\nuncommitted\nx\n"
    assert "it has A, B, C" in cli("apply", "run.jsonl", "--answer", "D").stderr


def test_a_second_answers_actions_need_force_and_none_is_undone(propose, shop, cli):  # noqa: F811
    propose(
        "{defs: {n: '${ pdl_particle_id }'}, deferred: true, code: 'import shop; shop.refund(n)'}",
        "-n",
        2,
        "--merge",
        "actions",
    )
    assert cli("apply", "run.jsonl", "--answer", "B").returncode == 0
    assert "Another answer has been applied" in refusal(cli, "run.jsonl") and paid() == ["1"]
    assert "Actions are not undone" in refusal(cli, "run.jsonl", "--undo")
    assert cli("apply", "run.jsonl", "--force").returncode == 0 and paid() == ["1", "0"]


def test_a_changed_file_holds_the_actions_back_too(repo, propose, cli):  # noqa: F811
    propose(THREE_DIFFS + "    - {deferred: true, args: [touch, done]}", "--workspace", "repo")
    sh("echo mine >> a.txt", repo)
    assert "have changed since the run began: a.txt" in refusal(cli, "run.jsonl") and not Path("done").exists()


def test_a_path_that_leads_out_is_refused(repo, propose, cli):  # noqa: F811
    propose("args: [touch, '${ pdl_folder }/was_folder/new']", "--workspace", "repo")
    Path("edited.jsonl").write_text(Path("run.jsonl").read_text().replace("was_folder/new", "../new"))
    assert "../new leads out of the folder" in refusal(cli, "edited.jsonl")
    sh("rm -r was_folder; ln -s .. was_folder", repo)
    assert "leads out of the folder" in refusal(cli, "run.jsonl") and not Path("new").exists()
    propose("args: [ln, -s, /etc, '${ pdl_folder }/link']", "--workspace", "repo")
    assert "links that lead out of the folder: link" in refusal(cli, "run.jsonl")


def test_a_damaged_content_is_refused(repo, propose, cli):  # noqa: F811
    propose("code: result = (pdl_folder / 'new').write_bytes(bytes(9))", "--workspace", "repo")
    sh("grep -v ContentStored run.jsonl > cut.jsonl")
    assert "lacks the content of new" in refusal(cli, "cut.jsonl") and not (repo / "new").exists()


def test_a_partial_runs_answer_must_be_named(propose, cli):
    text = "[{deferred: true, args: [touch, done]}, {code: 'import time; result = time.sleep(60 * pdl_particle_id)'}]"
    assert "--answer A" in propose(text, "-n", 2, "--algo", "is", "--timeout", 1).stderr
    assert "the run is partial" in refusal(cli, "run.jsonl") and not Path("done").exists()
    assert cli("apply", "run.jsonl", "--answer", "A").returncode == 0 and Path("done").exists()


def test_after_a_crash_the_user_says_whether_it_happened(propose, cli):
    propose("{deferred: true, code: \"import os; print(1, file=open('refunds.txt', 'a'), flush=True); os._exit(3)\"}")
    assert "is in doubt" in refusal(cli, "run.jsonl") and "--in-doubt skip" in refusal(cli, "run.jsonl")
    assert cli("apply", "run.jsonl", "--in-doubt", "skip").returncode == 0 and paid() == ["1"]


@pytest.mark.parametrize("answer", ["y", "n"])
def test_on_a_terminal_it_shows_the_proposal_and_asks(refund, answer):
    with on_a_terminal([COMMAND, "apply"]) as terminal:
        assert "amount = 135" in terminal.read_until(r"Apply answer A in .*\[y/N\]") and paid() == []
        terminal.press(f"{answer}\n")
        terminal.read_until("done: paid" if answer == "y" else "you did not agree")
    assert paid() == ["135"] * (answer == "y")


@pytest.mark.parametrize(
    "text", ["{deferred: true, args: [touch, done]}", "include: inner.pdl", "{lang: pdl, code: {read: inner.pdl}}"]
)
def test_a_run_with_a_proposal_leaves_a_log_and_says_how_to_apply_it(write, cli, text):
    write("{deferred: true, args: [touch, done]}", "inner.pdl")
    said = cli("run", write(text), "--json").stderr
    [log] = runs_folder().iterdir()
    cli("run", write("{if: false, then: {deferred: true, args: [touch, other]}}"))
    assert f"ppdl-tui apply {log}" in said and list(runs_folder().iterdir()) == [log]
    Path("elsewhere").mkdir()
    assert "no run that was started in this folder" in cli("apply", cwd="elsewhere").stderr
    assert cli("apply").returncode == 0 and Path("done").exists()


def test_python_logs_only_when_asked(write):
    assert ppdl.run(write("{deferred: true, args: [echo]}"), apply=True).applied
    assert not list(Path(os.environ["XDG_STATE_HOME"]).rglob("*.jsonl"))


def test_a_read_only_home_does_not_keep_a_diff_from_being_applied(repo, write, cli, monkeypatch):  # noqa: F811
    monkeypatch.setenv("XDG_STATE_HOME", str(write("", "a-file").resolve()))
    monkeypatch.setenv("TMPDIR", str(Path.cwd()))
    assert cli("run", write(THREE_DIFFS), "-n", 1, "--workspace", "repo", "--apply").returncode == 0
    assert cli("apply", "--undo").returncode == 0 and (repo / "a.txt").read_text() == "a\nuncommitted\n"


def test_the_samples_of_the_log_formats_are_applied_or_refused_by_name(write, cli):
    old = Path(shutil.copy(TESTS / "events/version4.jsonl", "."))
    old.write_text("".join(line for line in old.read_text().splitlines(True) if "ActionNoted" not in line))
    assert "does not hold the proposal whole" in refusal(cli, old)
    write("old\n", "folder/a.txt")
    sample = (TESTS / "events/version5.jsonl").read_text()
    Path("run.jsonl").write_text(sample.replace("/home/user/project", str(Path.cwd())))
    assert cli("apply", "run.jsonl").returncode == 0
    assert sh("cat a.txt logo.bin sent", "folder") == "old\nnew\n\0\1(1, 2)"


@pytest.mark.parametrize(("second", "is_applied"), [(135, True), (89, False)])
def test_reuse_that_draws_anew_applies_only_what_the_log_showed(propose, shop, serve, cli, second, is_applied):  # noqa: F811
    amounts = iter([135, second])
    serve(
        lambda body: (
            "Done." if len(body["messages"]) > 1 else Served(tool_calls=[("refund", {"amount": next(amounts)})])
        )
    )
    propose(f"[{{code: 'import time; result = time.time()'}}, {REFUNDING.replace('input: Help., ', '')}]")
    done = cli("run", "main.pdl", "-n", 1, "--reuse", "run.jsonl", "--apply")
    assert (done.returncode == 0, paid()) == (is_applied, ["135"] * is_applied)
    assert ("`ppdl-tui apply run.jsonl` carries out what that showed" in done.stderr) != is_applied
    assert cli("apply", "run.jsonl").returncode == 0 and paid() == ["135"]


def test_an_agent_that_goes_past_us_draws_anew_too(repo, cli):  # noqa: F811
    arguments = "-n", 1, "--workspace", "repo", "--", "sh", "-c", "echo $$ > new"
    cli("agent", "--log", "run.jsonl", *arguments)
    assert "had to draw anew" in cli("agent", "--reuse", "run.jsonl", "--apply", *arguments).stderr


@pytest.mark.parametrize("command", ["apply run.jsonl", "run main.pdl -n 1 --workspace folder --apply"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL], ids=lambda n: n.name)
def test_a_signal_in_the_middle_leaves_all_old_or_all_new(propose, write, cli, command, number):
    files = [write("old", f"folder/{'d/' * 30}{count:04}") for count in range(1500)]
    propose(
        "code: result = [file.write_text('new') for file in (pdl_folder / 'd').rglob('????')][0]",
        "--workspace",
        "folder",
    )
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    with subprocess.Popen([COMMAND, *command.split()], start_new_session=True, **quiet) as process:
        wait_for(lambda: files[0].read_text() == "new")
        os.killpg(process.pid, number)
    if number == signal.SIGKILL:
        cli("run", write("hello", "other.pdl"), "--workspace", "folder")
    texts = {file.read_text() for file in files}
    assert texts == {"new"} or (texts == {"old"} and number == signal.SIGKILL)
    assert os.listdir("folder") == ["d"]
    assert cli("apply", "run.jsonl").returncode == 0 and {file.read_text() for file in files} == {"new"}
