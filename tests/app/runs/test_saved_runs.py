import json
import subprocess
import sys
from pathlib import Path

import pytest

from ppdl.events.log import HEADER, VERSION
from ppdl_tui.app import Workbench
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.runs.saved import SavedRun
from ppdl_tui.system import folders
from tests.app.driving import final_screen, live, screen_text, see, until
from tests.conftest import TESTS

WAITS_FOR_A_FILE = """
    lastOf:
    - {model: m, input: hi, parameters: {mock_response: first words}}
    - code: |
        import os, time
        while pdl_particle_id and not os.path.exists("go"):
            time.sleep(0.02)
        result = "done"
"""


@pytest.fixture
async def headless(write):
    command = [Path(sys.executable).with_name("ppdl-tui"), "run", write(WAITS_FOR_A_FILE), "--log", "run.jsonl"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        await until(lambda: Path("run.jsonl").exists() and "ParticleFinished" in Path("run.jsonl").read_text())
        yield process
        process.kill()


async def test_a_saved_run_looks_as_it_did_live(example):
    async with live(example, (160, 48)) as (pane, pilot):
        seen_live = await final_screen(pane, pilot)
    async with Workbench(OpenRuns.saved(pane.run.log)).run_test(size=(160, 48)) as pilot:
        seen_saved = await see(pilot, "✓ finished")

    def without_program(text):  # it is scrolled to where the particles last were
        return [row[52:] for row in text.splitlines()[:-1]]

    assert without_program(seen_saved) == without_program(seen_live)


async def test_a_run_that_was_killed_opens_as_far_as_it_got(headless):
    headless.kill()
    headless.wait()
    with Path("run.jsonl").open("a") as log:
        log.write('{"type":"Outp')
    async with Workbench(OpenRuns.saved(Path("run.jsonl"))).run_test() as pilot:
        await see(pilot, "■ stopped", "first words", "partial", "×1  done", "log ends before its run did")
        await pilot.press("?")
        await see(pilot, "! The run was stopped while #1 was in the code block")


async def test_follow_watches_a_headless_run_and_the_one_that_replaces_it(headless, write, cli):
    async with Workbench(OpenRuns.saved(Path("run.jsonl"), follow=True)).run_test() as pilot:
        await see(pilot, "● running", "1 of 5 finished")
        write("", "go")
        await see(pilot, "✓ finished", "×5  done")
        cli("run", write("another"), "--log", "run.jsonl")
        await see(pilot, "×5  another")


async def test_follow_notices_that_the_run_was_killed(headless, cli):
    async with Workbench(OpenRuns.saved(Path("run.jsonl"), follow=True)).run_test() as pilot:
        await see(pilot, "● running", "1 of 5 finished")
        headless.kill()
        await see(pilot, "■ stopped", "×1  done", "nothing writes to it")
    report = json.loads(cli("open", "run.jsonl", "--follow", "--json").stdout)
    assert (report["status"], report["partial"]) == ("interrupted", True)


def test_follow_goes_on_when_a_copy_of_a_log_grows(write):
    lines = (TESTS / "events" / "version2.jsonl").read_text().splitlines(keepends=True)
    saved = SavedRun(write("".join(lines[:5]), "copy.jsonl"), follow=True)
    while saved.advance():
        pass
    assert saved.state.report.status == "interrupted"
    with saved.log.open("a") as copy:
        copy.writelines(lines[5:])
    while saved.advance():
        pass
    assert saved.state.report.status == "finished"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n", "not a run log"),
        (HEADER.replace(str(VERSION), "99") + "\n", "upgrade ppdl-tui"),
        (HEADER + "\n", "no run"),
    ],
)
def test_open_says_why_a_file_cannot_be_shown(write, cli, text, words):
    done = cli("open", write(text, "other.jsonl"))
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("version", [1, 2])
def test_open_off_a_terminal_prints_the_report_of_every_format_version(cli, version):
    done = cli("open", TESTS / "events" / f"version{version}.jsonl", "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["status"]) == (0, "finished")
    assert "3 * n * (n - 1)" in report["distribution"][0]["value"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
async def test_a_full_disk_costs_the_log_and_not_the_run(write):
    async with live(write("hello"), log=Path("/dev/full")) as (_, pilot):
        await see(pilot, "×5  hello", "No space left on device")


async def test_the_picker_runs_a_program_and_opens_and_deletes_its_log(write):
    write("description: Says [/] hello\ntext: hello")
    async with Workbench().run_test(size=(80, 30)) as pilot:
        await see(pilot, "Says [/] hello", "hexagonal.pdl")
        await pilot.press("enter")
        await see(pilot, "×5  hello")
        await pilot.press("escape")
        await see(pilot, "Saved runs", "smc × 5           100 %  hello")
        await pilot.press("G", "enter")
        assert "run again" not in await see(pilot, "×5  hello")
        await pilot.press("escape", "d", "j", "enter")
        await until(lambda: "Saved runs" not in screen_text(pilot.app))
    assert not list(folders.runs_folder().iterdir())
