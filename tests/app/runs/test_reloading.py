import asyncio
import gc
import itertools
import os
from pathlib import Path

import psutil
import pytest

from ppdl_tui.state.run import RunState
from tests.app.driving import edit, final_screen, live, next_report, screen_text, see, until
from tests.loopback import Served

TWO_CALLS = """
    lastOf:
    - first prompt
    - model: openai/m
    - factor: ${ stdlib.llm_as_judge("openai/m", "good?") }
    - second prompt
    - model: openai/m
"""


async def stays(pane, seconds=1.5):
    state = pane.state
    await asyncio.sleep(seconds)
    return pane.state is state


async def test_editing_the_linter_factor_is_free_and_says_how_the_answer_moved(example, serve):
    codes = itertools.cycle(["```python\nx = 1\n```", "```python\nimport os\n```", "```python\nimport os\n```"])
    server = serve(
        lambda body: Served(p_true=0.7) if body.get("logprobs") else next(codes) if body["messages"][1:] else "a"
    )
    async with live(example, (120, 30), model="openai/m", particles=3) as (pane, pilot):
        await final_screen(pane, pilot)
        assert [answer.probability for answer in pane.state.report.distribution] == pytest.approx([0.5, 0.5])
        await pilot.press("t")  # its notice must make way for the news
        report = await next_report(pane, lambda: edit(example, "${ lint }", "${ lint * 3 }"))
        await pilot.pause()
        assert "Theme:" not in screen_text(pilot.app)
        assert (len(server.requests), report.usage.model_calls, report.best) == (7, 0, "x = 1")
        await see(pilot, "hexagonal.pdl saved · 7 calls reused, 0 paid", "50 % → 80 %", "was     50 %")


async def test_editing_the_second_prompt_pays_from_there_on_and_a_new_seed_pays_for_all(write, numbered):
    async with live(write(TWO_CALLS), algorithm="is") as (pane, pilot):
        await final_screen(pane, pilot)
        report = await next_report(pane, lambda: edit("main.pdl", "second prompt", "another prompt"))
        assert (len(numbered.requests), report.usage.model_calls, report.reused.model_calls) == (16, 5, 6)
        assert {request["messages"][-1]["content"] for request in numbered.requests[11:]} == {"another prompt"}
        await pilot.press("r")
        await see(pilot, "run again · 11 calls reused, 0 paid · same answer")
        await pilot.press("R")
        await see(pilot, "new seed · 0 calls reused, 11 paid")
        assert len(numbered.requests) == 27


async def test_a_save_during_a_run_takes_over_the_calls_in_flight(write, serve):
    server = serve(lambda body: Served("slow", delay=3))
    async with live(write("lastOf: [{model: openai/m, input: hi, def: a}, '${ a } one']")) as (pane, _):
        await until(lambda: server.in_flight == 5)
        report = await next_report(pane, lambda: edit("main.pdl", "one", "two"))
    assert (report.best, len(server.requests), server.hung_up.is_set()) == ("slow two", 5, False)


@pytest.mark.parametrize(
    ("file", "text", "place"),
    [
        ("main.pdl", "lastOf:\n- {import: lib, def: lib}\n- modle: x\n", "main.pdl:3:"),
        ("lib.pdl", "defs:\n  a: 1\n  b: [\n", "lib.pdl:"),
        ("scores.py", "x = 1\ndef (\n", "scores.py:2:"),
        ("main.run.yaml", "algo: is\nparticles: many\n", "main.run.yaml:2:"),
    ],
)
async def test_a_broken_file_shows_its_error_and_the_last_run_stays(write, file, text, place):
    write("defs: {word: one}", "lib.pdl")
    write("x = 1", "scores.py")
    write("algo: is", "main.run.yaml")
    program = write("lastOf: [{import: lib, def: lib}, {code: 'import scores; result = lib.word * scores.x'}]")
    async with live(program, (200, 40)) as (pane, pilot):
        await final_screen(pane, pilot)
        state, good = pane.state, Path(file).read_text()
        write(text, file)
        await see(pilot, "not reloaded", place, "100 %  47–100  ×5  one")
        assert pane.state is state
        assert (await next_report(pane, lambda: write(good, file))).best == "one"
        await until(lambda: "not reloaded" not in screen_text(pilot.app))


@pytest.mark.long
async def test_every_way_of_saving_and_every_kind_of_file_reloads(write):
    write("defs: {word: a}", "lib/lib.pdl")
    write("x = 'b'", "scores.py")
    write("c", "note.txt")
    write("d", "opened.txt")
    write("{data: {given: e}}", "main.run.yaml")
    write("rules: [{replies: [f]}]", "model.yaml")
    program = write("""
        defs:
          lib: {import: lib/lib}
          note: {read: note.txt}
          reply: {model: scripted/model.yaml, input: hi}
        code: import scores; result = lib.word + scores.x + note + open("opened.txt").read() + given + reply + "g"
    """)

    def by_rename():
        os.replace(write(program.read_text().replace('"g"', '"G"'), "draft"), program)

    def in_a_burst():
        for letter in "xyzA":
            write(f"defs: {{word: {letter}}}", "lib/lib.pdl")

    async with live(program) as (pane, pilot):
        await final_screen(pane, pilot)
        for change, answer in (
            (by_rename, "abcdefG"),
            (in_a_burst, "AbcdefG"),
            (lambda: edit("scores.py", "b", "B"), "ABcdefG"),
            (lambda: edit("scores.py", "B", "b"), "AbcdefG"),
            (lambda: write("C", "note.txt"), "AbCdefG"),
            (lambda: write("D", "opened.txt"), "AbCDefG"),
            (lambda: edit("main.run.yaml", ": e", ": E"), "AbCDEfG"),
            (lambda: edit("model.yaml", "[f]", "[F]"), "AbCDEFG"),
        ):
            assert (await next_report(pane, change)).best == answer
        await pilot.press("w")
        edit(program, '"G"', '"!"')
        assert await stays(pane) and "reload off" in screen_text(pilot.app)
        await pilot.press("w")
        await see(pilot, "AbCDEF!")


@pytest.mark.parametrize(
    ("writer", "most_runs"),
    [
        ("""{code: 'result = open("notes.txt", "a").write("x")'}""", 1),
        ("{args: [sh, -c, 'printf x >> notes.txt']}", 1),
        ("{args: [sh, hidden.sh]}", 2),
    ],
)
@pytest.mark.long
async def test_a_file_that_the_program_writes_causes_no_loop(write, writer, most_runs):
    write("", "notes.txt")
    write("printf x >> notes.txt", "hidden.sh")
    program = write(f"lastOf: [{{read: notes.txt}}, {{code: 'import time; result = time.sleep(0.4)'}}, {writer}]")
    async with live(program, particles=1) as (pane, pilot):
        await final_screen(pane, pilot)
        while not await stays(pane, 2) or not pane.state.report:
            assert len(Path("notes.txt").read_text()) <= most_runs
        assert 1 <= len(Path("notes.txt").read_text()) <= most_runs


@pytest.mark.long
@pytest.mark.timeout(200)
async def test_fifty_reloads_leave_no_process_and_no_run_behind(write):
    me = psutil.Process()
    others = set(me.children(recursive=True))
    async with live(write("v0"), particles=2) as (pane, pilot):
        await final_screen(pane, pilot)
        gc.collect()
        files, states = me.num_fds(), sum(isinstance(thing, RunState) for thing in gc.get_objects())
        for number in range(1, 51):
            assert (await next_report(pane, lambda text=f"v{number}": write(text))).best == f"v{number}"
        await until(lambda: len(set(me.children(recursive=True)) - others) == 1)  # the spare
        await until(lambda: me.num_fds() <= files + 4)
        gc.collect()
        assert sum(isinstance(thing, RunState) for thing in gc.get_objects()) <= states + 1
    assert not set(me.children(recursive=True)) - others
