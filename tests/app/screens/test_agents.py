"""Tools, proposals and images on the screen, and applying from there."""

import contextlib
import json
import random
from pathlib import Path
from textwrap import dedent

import pytest

from ppdl.events import read_log
from ppdl_tui.app import Workbench
from ppdl_tui.cli.launching import launch_from
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.runs.saved import SavedRun
from ppdl_tui.state.story import plain, story
from tests.agents.conftest import agent, shop  # noqa: F401
from tests.app.driving import edit, final_screen, fold, live, next_report, see, showing, until
from tests.loopback import Served
from tests.workspace.conftest import sh

AGENT = "# one\n{model: openai/m, input: Help., tools: [shop.py:find_order, {tool: shop.py:refund, deferred: true}]}"
TURNS = [("find_order", {"order": "A"}), ("find_order", {})], [("refund", {"amount": 120})]


@pytest.fixture
def refunding(write, shop, agent):  # noqa: F811
    agent(*TURNS)
    return write(AGENT)


def paid():
    return Path("refunds.txt").read_text().split() if Path("refunds.txt").exists() else []


async def test_the_columns_the_inspector_and_the_timeline_show_the_tools(refunding):
    async with live(refunding, (160, 50), particles=2) as (pane, pilot):
        text = await final_screen(pane, pilot)
        for shown in ("→ refund(amount=120)", "◷ deferred", '← {"order": "A", "total": 120}', "✗ bad arguments"):
            assert shown in text
        told = plain(story(pane.state, pane.state.tracks[0]))
        assert told.count("Looks an order up.") == told.count("→ refund(amount=120)") == 1
        await pilot.press("T")
        await see(pilot, "▚ tool", "find_order", "calls")


async def test_a_key_shows_the_actions_and_another_applies_them_once(refunding):
    async with live(refunding, (120, 40), particles=3) as (pane, pilot):
        await final_screen(pane, pilot)
        await pilot.press("A")
        await see(pilot, "1. refund", "amount = 120")
        assert paid() == []
        await pilot.press("enter", "enter")
        await see(pilot, "done: paid")
        await next_report(pane, lambda: edit(refunding, "# one", "# two"))
        await pilot.press("enter")
        await see(pilot, "Look at this once more")
        await pilot.press("enter")
        await see(pilot, "done before")
        log = pane.run.log
    assert paid() == ["120"]
    assert [entry.state for entry in SavedRun(log).state.report.applied] == ["done before"]


async def test_the_option_applies_the_first_run_and_no_reload_or_comparison_does(refunding):
    runs = OpenRuns.running(launch_from(refunding, (), None, None, apply=True, seed=1))
    try:
        async with Workbench(runs).run_test(size=(120, 40)) as pilot:
            await see(pilot, "Applied: refund(amount=120).")
            Path("refunds.txt").unlink()
            report = await next_report(runs.panes[0], lambda: edit(refunding, "# one", "# two"))
            await pilot.press("c")
            await until(lambda: len(runs.panes) == 3 and all(pane.state.report for pane in runs.panes))
            assert "comparison is never applied" in runs.why_not_apply(runs.panes[0]) and report.applied == ()
    finally:
        runs.close()
    assert paid() == []


async def test_a_diff_is_shown_and_written_and_sets_off_no_reload(write, shop, agent):  # noqa: F811
    write("old\n", "repo/a.py")
    write("other\n", "repo/b.py")
    agent([("write", {"path": "a.py", "text": "new\n"})])
    program = write("{model: openai/m, input: Go., tools: [shop.py:write]}")
    async with live(program, (120, 40), workspace="repo") as (pane, pilot):
        assert "± a.py (+1 −1)" in await final_screen(pane, pilot)
        state = pane.state
        await pilot.press("A")
        await see(pilot, "-old", "+new")
        await pilot.press("enter")
        await see(pilot, "Applied: write a.py")
        assert Path("repo/a.py").read_text() == "new\n"
        write("mine\n", "repo/b.py")
        await pilot.pause(1)
        assert pane.state is state


async def test_a_rerun_says_what_kept_a_call_from_being_reused(write, numbered):
    program = write("- {code: \"import time; result = f'The tests took {time.time()} s'\"}\n- model: openai/m")
    async with live(program, (200, 40), particles=1) as (pane, pilot):
        await final_screen(pane, pilot)
        await pilot.press("r")
        await see(pilot, "The first difference is in message 1 (user)")


async def test_an_image_is_a_label_on_the_screen_and_once_in_the_log(write):
    program = write("[{read: a.png, def: photo}, {model: m, parameters: {mock_response: A cat.}}]")
    Path("a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + random.Random(1).randbytes(1_500_000))
    async with live(program, (120, 40)) as (pane, pilot):
        await final_screen(pane, pilot)
        await pilot.press("enter")
        await see(pilot, "photo = [image/png, 1.5 MB]")
        log = pane.run.log
    assert log.stat().st_size < 2_100_000
    assert "data:image/png;base64," in repr(read_log(log))
    saved = SavedRun(log)
    while not saved.state.report:
        saved.advance()
    assert plain(story(saved.state, saved.state.tracks[0])).count("[image/png, 1.5 MB]") == 2


async def test_a_long_real_conversation_is_told_once(public_data, run, serve, write):
    """A loopback server replays GPT-4o's recorded turns, and each tool gives its recorded result."""
    recorded = json.loads((public_data / "tau-bench/gpt-4o-airline.json").read_text())
    talks = (each["traj"] for each in recorded if each["traj"][-1]["role"] == "user")
    talk = max(talks, key=lambda talk: sum(message["role"] == "tool" for message in talk))[:-1]
    calls = [m["tool_calls"][0]["function"] for m in talk if m.get("tool_calls")]
    parameters = {call["name"]: json.loads(call["arguments"]) for call in calls}
    results = [message["content"] for message in talk if message["role"] == "tool"]
    functions = (
        f"def {name}({'=None, '.join(given)}=None): return RESULTS.pop(0)" for name, given in parameters.items()
    )
    write("\n".join([f"RESULTS = {results!r}", *functions]), "airline.py")

    def answer(body):
        turn = talk[len(body["messages"])]
        return Served(turn["content"] or "", message={"tool_calls": turn["tool_calls"]} if "tool_calls" in turn else {})

    server, events = serve(answer), []
    text = """
        - {role: system, content: "${ policy }"}
        - for: {said: "${ customer }"}
          repeat: ["${ said }", {model: openai/replay, tools: "${ tools }"}]
    """
    customer, tools = [m["content"] for m in talk if m["role"] == "user"], [f"airline.py:{name}" for name in parameters]
    run(text, data={"policy": talk[0]["content"], "customer": customer, "tools": tools}, listener=events.append)
    assert [message["content"] or None for message in server.requests[-1]["messages"]] == [
        m["content"] or None for m in talk[:-1]
    ]
    told = plain(story(state := fold(events), state.tracks[0]))
    assert told.count("→ ") == len(calls) > 10 and told.count("Airline Agent Policy") == 1
    assert [told.count(f"tool {name}\n") for name in parameters] == [1] * len(parameters)
    async with showing(*events, size=(120, 200)) as pilot:
        await see(pilot, f"→ {calls[-1]['name']}(")


async def test_equal_words_with_other_actions_get_other_letters(write):
    program = write("[{deferred: true, args: [echo, '${ pdl_particle_id }']}, Done.]")
    async with live(program, (120, 40), particles=2, merge="actions") as (pane, pilot):
        text = await final_screen(pane, pilot)
        assert "✓ answer A" in text and "✓ answer B" in text
        await pilot.press("A", "right", "enter")
        await see(pilot, "what B would do", "done: 1")
        assert [entry.title for entry in pane.state.report.applied] == ['command(args=["echo", "1"])']


NUMBERED_EDITS = """
    - args: [sh, -c, 'echo $1 > $0/a.txt', "${ pdl_folder }", "${ order[pdl_particle_id] }"]
    - ${ order[pdl_particle_id] }
"""


async def test_any_answer_of_a_saved_run_can_be_applied(write, cli):
    write("old", "repo/a.txt")
    cli("run", write(NUMBERED_EDITS), "-n", 3, "-d", "order: [x, x, y]", "--workspace", "repo", "--log", "run.jsonl")
    with contextlib.closing(OpenRuns.saved(Path("run.jsonl"))) as runs:
        async with Workbench(runs).run_test(size=(120, 40)) as pilot:
            await see(pilot, "± a.txt")
            await pilot.press("A", "right")
            await see(pilot, "what B would do", "+y")
            await pilot.press("enter")
            await see(pilot, "Applied: write a.txt")
    assert Path("repo/a.txt").read_text() == "y\n"
    assert cli("apply", "run.jsonl", "--undo").returncode == 0 and Path("repo/a.txt").read_text() == "old"


async def test_the_command_knows_the_answers_by_the_letters_that_the_workbench_showed(write, cli):
    write("old", "repo/a.txt")
    program = write("defs: {order: {data: [x, x, y]}}\nlastOf:" + dedent(NUMBERED_EDITS))
    async with live(program, (120, 40), particles=3, workspace="repo") as (pane, pilot):
        await final_screen(pane, pilot)
        report = await next_report(pane, lambda: edit(program, "[x, x, y]", "[x, y, y]"))
        await pilot.press("A")
        await see(pilot, "what B would do", "+y")
    assert report.best == "y"
    assert cli("apply", "--answer", "A").returncode == 0 and Path("repo/a.txt").read_text() == "x\n"


async def test_a_loss_of_uncommitted_work_is_asked_about(write):
    write("one\n", "repo/a.txt")
    sh("git init -q && git add . && git commit -qm First && echo my work >> a.txt", "repo")
    program = write("args: [git, -C, '${ pdl_folder }', checkout, .]")
    async with live(program, (120, 40), particles=1, workspace="repo") as (pane, pilot):
        await final_screen(pane, pilot)
        await pilot.press("A", "enter")
        await see(pilot, "throw away your uncommitted work in a.txt", "Do not apply it")
        await pilot.press("enter")
        assert not pane.state.is_applying and not pane.state.report.applied
        await pilot.press("enter", "down", "enter")
        await see(pilot, "Applied: write a.txt")
    assert Path("repo/a.txt").read_text() == "one\n"


async def test_an_answer_of_a_stopped_run_is_applied_from_its_log(write):
    program = write("""
        - {deferred: true, code: "open('done', 'w')"}
        - {code: "import time; time.sleep(60 * pdl_particle_id); result = 1"}
    """)
    async with live(program, (120, 40), particles=2, algorithm="is") as (pane, pilot):
        await until(lambda: pane.state.finished)
        await pilot.press("s")
        await final_screen(pane, pilot)
        await pilot.press("A", "enter")
        await see(pilot, "The run is partial")
        await pilot.press("down", "enter")
        await see(pilot, "Applied: python")
    assert Path("done").exists()
