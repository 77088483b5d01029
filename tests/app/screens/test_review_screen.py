import contextlib
import json
import shutil
from pathlib import Path

import pytest

import ppdl
from ppdl.evaluation.batches.planning import batch_plan
from ppdl.evaluation.batches.stored import StoredBatch
from ppdl.settings import Settings
from ppdl_tui.app import Workbench
from ppdl_tui.reports.batch_results import BatchResults
from ppdl_tui.runs.evaluation import Background
from ppdl_tui.screens.review import ReviewScreen
from tests.app.driving import edit, live, screen_text, see, until
from tests.conftest import TESTS

VOTES = "${ votes[pdl_particle_id] }"


def reviewing(folder="out.batch", background=None):
    stored = StoredBatch.read(Path(folder))
    return ReviewScreen(BatchResults(stored.manifest, stored.tally), background)


def written():
    return list(map(json.loads, Path("out.jsonl").read_text().splitlines())) if Path("out.jsonl").exists() else []


async def test_one_key_accepts_picks_or_edits_and_the_file_follows(write):
    votes = [["sure"] * 3, ["[/]", "b", "b"], [{"[/]": "007", "n": n} for n in (1, 2, 3)], None]
    rows = [{"votes": each, "api_key": "sk-0123456789abcdef"} for each in votes]
    ppdl.batch(write(VOTES), rows, "out.jsonl", particles=3)
    with contextlib.closing(screen := reviewing()):
        async with Workbench(first=screen).run_test(size=(110, 30)) as pilot:
            await pilot.press("a")
            await see(pilot, "row 4", "failed", "This row has no answer")
            assert "0123456789" not in screen_text(pilot.app)
            await pilot.press("down", "e", "down", "x", "enter")
            await see(pilot, "n is not valid JSON")
            await pilot.press("backspace", "8", "enter")
            await see(pilot, "row 2", "edited", "1 of 4 reviewed")
            await pilot.press("2", "a")
            await see(pilot, "picked", "accepted", "3 of 4 reviewed")
            await pilot.press("u")
            await until(lambda: [row.get("reviewed") for row in written()] == [False, True, True, False])
            await pilot.press("enter")
            await see(pilot, "SMC × 3", "distribution")
            await pilot.press("escape", "x", "enter")
            await see(pilot, "out-reviewed.jsonl holds", "no fair sample")
    assert [row["result"] for row in written()] == ["sure", "[/]", {"[/]": "007", "n": 8}, None]
    assert json.loads(Path("out-reviewed.jsonl").read_text().splitlines()[0])["answer"] == "[/]"


async def test_a_batch_is_live_and_a_save_is_free(write, serve):
    server, rows = serve(lambda body: "reply"), write("question\na\nb\n", "rows.csv")
    program = write("lastOf: [{model: openai/m, input: '${ question }', def: reply}, '${ reply }!']")
    plan = batch_plan(program, rows, Path("out.jsonl"), Settings(particles=2))
    with contextlib.closing(Background(plan, lambda: plan)) as background:
        assert background.begins()
        with contextlib.closing(screen := reviewing(background=background)):
            async with Workbench(first=screen).run_test() as pilot:
                await see(pilot, "✓ finished", "reply!")
                edit(program, "}!", "}?")
                await see(pilot, "version 2", "reply?")
                await until(lambda: [row["result"] for row in written()] == ["reply?"] * 2)
    assert len(server.requests) == 4


async def test_the_workbench_shows_each_field(write):
    program = write("{data: {same: x, other: '${ pdl_particle_id // 3 }'}}")
    async with live(program, particles=4) as (_, pilot):
        await see(pilot, "each field's likeliest value", "same   100 %  x", "other   75 %  0")


@pytest.mark.parametrize("size", [(80, 24), (160, 48)], ids=["80x24", "160x48"])
def test_picture(snap_compare, write, size):
    shutil.copytree(TESTS / "evaluation" / "invoices.batch", "invoices.batch")
    assert snap_compare(Workbench(first=reviewing("invoices.batch")), terminal_size=size)
