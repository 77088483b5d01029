import asyncio
import json
import math
from pathlib import Path

import pytest

from ppdl.events.log import read_log
from ppdl.events.types import Steered
from ppdl_tui.state import advice
from tests.app.driving import final_screen, live, see, until

ASKS_FIRST = """
    lastOf:
    - {read: null, message: Ready?}
    - {data: "${ pdl_particle_id }", def: first}
    - factor: -1
    - code: result = 1
    - factor: -1
    - code: result = first
"""


async def be_asked(pilot, question):
    """The words alone will not do: the program's panel shows them before the window opens."""
    await see(pilot, "the program asks", f"│  {question}")


@pytest.mark.parametrize("algorithm", ["is", "smc"])
async def test_pause_step_drop_and_favour(write, algorithm):
    async with live(write(ASKS_FIRST), (120, 30), algorithm=algorithm, particles=3) as (pane, pilot):
        await be_asked(pilot, "Ready?")
        await pilot.press("escape", "space")
        await see(pilot, "‖ paused", "waits for an answer")
        await pilot.press("i", "y", "enter", "d")
        await see(pilot, "while it is held at a factor")
        await asyncio.sleep(0.3)
        assert [track.total for track in pane.state.tracks] == [0, 0, 0]
        await pilot.press("n")
        await see(pilot, "paused at a factor")
        assert [track.total for track in pane.state.tracks] == [-1, -1, -1]
        await pilot.press("d", "l", "f")
        await see(pilot, "dropped by hand", "favoured by hand", "66.67 %")
        await pilot.press("space")
        assert "steered" in await final_screen(pane, pilot)
    report = pane.state.report
    assert {answer.value: answer.probability for answer in report.distribution} == pytest.approx({1: 2 / 3, 2: 1 / 3})
    assert (report.steered, report.log_evidence) == (True, None)
    steered = [(event.action, event.total) for event in read_log(pane.run.log) if isinstance(event, Steered)]
    assert steered == [("drop", -math.inf), ("favour", pytest.approx(-1 + math.log(2)))]


async def test_a_question_is_asked_once_for_all_particles_and_again_only_when_run_again(write):
    program = write("text: [{read: null, message: 'Name [/]?'}, {read: null, message: More?, multiline: true}]")
    async with live(program) as (_, pilot):
        await be_asked(pilot, "Name [/]?")
        await pilot.press(*"Ada", "enter")
        await be_asked(pilot, "More?")
        await pilot.press("x", "enter", "y", "ctrl+d")
        await see(pilot, "×5  Adax ↵ y")
        write(program.read_text().replace("]\n", "").removesuffix("]") + ", '!']")
        await see(pilot, "Adax ↵ y!")
        await pilot.press("r")
        await be_asked(pilot, "Name [/]?")


async def test_settings_change_without_leaving(write):
    async with live(write("${ word }"), data={"word": "old"}) as (pane, pilot):
        await see(pilot, "×5  old")
        await pilot.press("S", *"iss", "enter")
        await see(pilot, 'did you mean "is"?')
        await pilot.press("backspace", "tab", "7", "tab", "tab", "9", "tab", *"word: new", "enter")
        await see(pilot, "IS × 7", "seed 9", "×7", "new")
        assert pane.state.report.best == "new"
        await pilot.press("a")
        await see(pilot, "SMC × 7", "seed 9")


async def test_an_endless_loop_is_pointed_at_and_can_be_stopped(write, monkeypatch):
    monkeypatch.setattr(advice, "_LONG_IN_CODE_SECONDS", 1)
    async with live(write("lastOf:\n- one\n- code: |\n    while True: pass"), particles=2) as (_, pilot):
        await see(pilot, "has been in the code block at line 3")
        await pilot.press("s")
        await see(pilot, "■ stopped", "was in the code block at line 3")


async def test_endless_printing_is_cut_off(write):
    # After some seconds a second warning comes, and the screen must have room for both.
    async with live(write("code: |\n  while True: print('x' * 5000)"), size=(160, 48), particles=1) as (pane, pilot):
        await see(pilot, "prints so much")
        await pilot.press("s")
        await see(pilot, "■ stopped")
    assert pane.run.log.stat().st_size < 3_000_000


async def test_a_block_that_kills_its_process_is_named(write):
    async with live(write("lastOf:\n- one\n- code: import os; os.kill(os.getpid(), 9)")) as (_, pilot):
        await see(pilot, "main.pdl:3:3: the process that ran the program died (signal 9")
        write("mended")
        await see(pilot, "×5  mended")


async def test_the_editor_opens_at_the_error_and_its_failures_are_told(write, monkeypatch):
    write('echo "$@" > arguments; exit 3', "my editor.sh")
    monkeypatch.delenv("VISUAL", raising=False)
    async with live(write("text:\n- one\n- ${ nothing }")) as (pane, pilot):
        await final_screen(pane, pilot)
        for editor, words in (("", "Set $VISUAL"), ("no-such", "was not found"), ("sh 'my editor.sh' -w", "status 3")):
            monkeypatch.setenv("EDITOR", editor)
            await pilot.press("e")
            await see(pilot, words)
    assert Path("arguments").read_text() == f"-w +3 {Path('main.pdl').absolute()}\n"


async def test_copy_and_export(write, monkeypatch):
    write("#!/bin/sh\n/bin/cat > clipboard", "bin/wl-copy").chmod(0o755)
    async with live(write("'```a|b [/'")) as (pane, pilot):
        await final_screen(pane, pilot)
        monkeypatch.setenv("PATH", str(Path("bin").absolute()))
        monkeypatch.setenv("WAYLAND_DISPLAY", "test")
        await pilot.press("y")
        assert pilot.app.clipboard == Path("clipboard").read_text() == "```a|b [/"
        for row, file in enumerate(["main.txt", "main.json", "main.md", "main.svg"]):
            await pilot.press("x", *"j" * row, "enter", "enter")
            await until(Path(file).exists)
        await pilot.press("x", "enter", *"main.pdl", "enter")
        await see(pilot, "main.pdl exists already")
    assert Path("main.txt").read_text() == "```a|b [/\n"
    assert json.loads(Path("main.json").read_text()) == pane.state.report.to_json()
    assert "````\n```a|b [/\n````" in Path("main.md").read_text()
    assert "distribution" in Path("main.svg").read_text() and "save&#160;to" not in Path("main.svg").read_text()


async def test_more_particles_pay_only_for_themselves_and_merging_pays_nothing(write, serve):
    replies = iter(["It is 7.", "7", "seven: 7", "So 7", "7.", "7.0", "just 7", "7, yes"] * 4)
    server = serve(lambda body: next(replies))
    async with live(write("{model: openai/m, input: hi}"), (120, 30), algorithm="is", particles=4) as (pane, pilot):
        await see(pilot, "Every answer differs", "there is no vote")
        await pilot.press("m", "m")
        await see(pilot, "×4", "settled at")
        assert len(server.requests) == 4
        await pilot.press("plus")
        await until(lambda: pane.state.report and len(pane.state.tracks) > 4)
        await see(pilot, f"×{len(pane.state.tracks)}")
        assert len(server.requests) == len(pane.state.tracks)
