"""A check first runs on the untouched copy, tests the attempt's own code, and leaves nothing behind."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from ppdl.events import CheckTried
from ppdl.machine.foreign import checks
from tests.conftest import wait_for

COMMAND = Path(sys.executable).with_name("ppdl-tui")


@pytest.fixture
def checked(repo, run):
    """Particle 0 mends a.txt, and the others do not. Gives the report, and how the first try went."""

    def checked(command, **settings):
        events = []
        text = """
            - {if: "${ not pdl_particle_id }", then: {code: "result = (pdl_folder / 'a.txt').write_text('good')"}}
            - check: ${ command }
            - ${ pdl_particle_id }
        """
        report = run(text, data={"command": command}, workspace="repo", particles=2, listener=events.append, **settings)
        return report, [event.outcome for event in events if isinstance(event, CheckTried)]

    return checked


def test_a_check_that_fails_at_first_picks_the_fix(checked):
    report, tries = checked("grep -q good a.txt")
    assert ([answer.value for answer in report.distribution], tries, report.warnings) == ([0], ["fails"], ())


def test_a_check_that_passes_already_is_warned_of(checked):
    report, tries = checked("true")
    assert tries == ["passes"] and "passes already on the untouched copy" in report.warnings[0]


@pytest.mark.parametrize("command", ["no-such-runner", "./a.txt", f"{sys.executable} -m no_such_runner"])
def test_a_check_that_cannot_start_is_named_as_that(checked, command):
    report, tries = checked(command)
    [failure] = report.errors
    assert tries == ["cannot start"] and "could not start in every attempt" in failure.problem.message
    assert "--setup" in failure.problem.hint and "cannot start on the untouched copy" in report.warnings[0]


@pytest.mark.parametrize("algorithm", ["is", "smc", "async-smc", "beam", "rejection"])
def test_if_every_attempt_fails_the_error_has_the_output(checked, algorithm):
    [failure] = checked("echo 2 tests failed in $PWD; exit 1", algorithm=algorithm, max_tries=2)[0].errors
    assert failure.problem.message.endswith("it wrote:\n2 tests failed in /pdl_folder")
    assert "more particles" not in str(failure.problem)


def test_the_first_try_comes_before_any_call_and_leaves_no_trace_in_the_attempts(repo, run, serve):
    serve(lambda body: str(Path("tried").exists()))
    text = f"""
        - {{model: openai/m, input: Hi, def: reply}}
        - check: touch {Path.cwd()}/tried; mkdir once
        - ${{ reply }}
    """
    assert run(text, workspace="repo").best == "True"


def test_attempts_do_not_wait_for_a_first_try_that_hangs(checked, monkeypatch):
    monkeypatch.setattr(checks, "_HEAD_START_SECONDS", 0.2)
    report, tries = checked(f"if mkdir {Path.cwd()}/first 2>&-; then sleep 100; fi; grep -q good a.txt")
    assert (report.best, tries) == (0, ["running"])


def test_a_vote_says_that_it_ignores_the_check(checked):
    report, tries = checked("false", algorithm="maj")
    assert len(report.distribution) == 2 and tries == [] and "this check is not run" in report.warnings[0]


def test_a_check_ends_with_its_shell_and_leaves_no_process(checked):
    report, _ = checked(f"setsid sleep 100 & echo $! >> {Path.cwd()}/pids; sleep 100 & echo $! >> {Path.cwd()}/pids")
    pids = list(map(int, Path("pids").read_text().split()))
    assert report.distribution and len(pids) == 6 and not any(map(psutil.pid_exists, pids))


@pytest.mark.parametrize(("sandbox", "is_confined"), [("on", False), ("all", True)])
def test_only_the_sandbox_all_confines_it(checked, numbered, sandbox, is_confined):
    port = numbered.url.split(":")[2].split("/")[0]
    connect = f"{sys.executable} -c 'import socket; socket.create_connection((\"127.0.0.1\", {port}))'"
    report, _ = checked(f"touch {Path.cwd()}/escaped; touch own && cat .venv/big && git log", sandbox=sandbox)
    assert report.distribution and Path("escaped").exists() != is_confined
    assert bool(checked(connect, sandbox=sandbox)[0].distribution) != is_confined
    assert bool(checked('test -n "$OPENAI_API_KEY"', sandbox=sandbox)[0].distribution) != is_confined


@pytest.mark.parametrize("command", ["cd {} && true", "test -e {}/a.txt", 'test -e "$PROJECT/tool.sh"'])
def test_a_check_that_names_the_original_holds_applying_back(repo, checked, monkeypatch, command):
    monkeypatch.setenv("PROJECT", str(repo.resolve()))
    report, _ = checked(command.format(repo.resolve()), apply=True)
    assert "names the workspace by its full path" in report.not_applied and "good" not in (repo / "a.txt").read_text()


def test_the_command_says_how_the_first_try_went(repo, cli):
    done = cli("agent", "-n", 1, "--workspace", "repo", "--check", "test -e new", "--json", "--", "touch", "new")
    assert 'note: The check "test -e new" fails on the untouched copy' in done.stderr
    assert "new file" in json.loads(done.stdout)["distribution"][0]["diff"]


def test_long_output_keeps_its_start_and_its_end(run):
    report = run("agent: [sh, -c, 'echo first; yes middle | head -c 9M; echo last; yes | head -c 9M >&2']")
    assert report.best.startswith("first\n") and report.best.endswith("last\n") and len(report.best) < 5 * 2**20
    assert "printed more than 4 MB" in report.warnings[0]


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL], ids=lambda number: number.name)
def test_no_copy_outlives_a_command(repo, number):
    Path("tmp").mkdir()
    arguments = "agent", "-n", "2", "--workspace", "repo", "--", "sh", "-c", f"touch {Path.cwd()}/begun; sleep 100"
    environment = os.environ | {"TMPDIR": str(Path("tmp").resolve())}
    with subprocess.Popen([COMMAND, *arguments], stdin=subprocess.DEVNULL, env=environment) as process:
        wait_for(Path("begun").exists)
        assert any(Path("tmp").iterdir())
        process.send_signal(number)
    wait_for(lambda: not any(Path("tmp").iterdir()))
