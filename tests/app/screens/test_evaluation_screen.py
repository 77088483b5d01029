import contextlib
from pathlib import Path

import pytest

from ppdl.evaluation.folder import Folder
from ppdl.evaluation.plan import Plan, Variant
from ppdl.settings import Settings
from ppdl_tui.app import Workbench
from ppdl_tui.runs.evaluation import Background
from ppdl_tui.screens.evaluation import EvaluationScreen
from tests.app.driving import edit, see

SAMPLE = Folder(Path(__file__).parents[2] / "evaluation" / "version1")
PROGRAM = """
    lastOf:
    - code: |
        import os, time
        while question == "slow" and not os.path.exists("go"):
            time.sleep(0.02)
        result = 1
    - factor: ${ pdl_particle_id * 3 }
    - ${ "right" if pdl_particle_id == 2 or question == "slow" else "wrong" }
"""


def showing(folder, background=None):
    return Workbench(first=EvaluationScreen(folder, folder.manifest(), background))


async def test_the_table_is_live_and_leads_to_the_runs_of_a_row_where_the_settings_disagree(write):
    rows = write("question,answer\nslow,right\n[/] quick,right\n", "rows.csv")
    plan = Plan(write(PROGRAM), rows, Path("out"), Settings(), (Variant("maj", 3), Variant("is", 3)))
    with contextlib.closing(Background(plan)) as background:
        assert background.begins()
        async with showing(Folder(plan.out), background).run_test() as pilot:
            await see(pilot, "● running", "1 of 2 done", "accuracy · partial", "1 row where the settings disagree")
            write("", "go")
            await see(pilot, "✓ finished", "maj × 3", "50.0", "100.0", "[/] quick")
            await pilot.press("enter")
            await see(pilot, "✗ maj × 3: wrong", "✓ is × 3: right")
            await pilot.press("enter", "right", "enter")
            await see(pilot, "IS × 3", "answer")
            await pilot.press("escape", "escape", "right")
            await see(pilot, "accuracy by particles", "pass@k")
            await pilot.press("f", "f", "x")
            await see(pilot, "2 rows in all")
    assert Path("out/table.csv").exists()


@pytest.mark.long
async def test_a_save_is_tried_on_the_recorded_calls_and_asks_before_it_pays(write, serve):
    server, rows = serve(lambda body: "right"), write("question,answer\na,right\nb,right\n", "rows.csv")
    program = write("lastOf: [{model: openai/m, input: '${ question }?', def: reply}, '${ reply }!']")
    plan = Plan(program, rows, Path("out"), Settings(), (Variant("is", 2),))
    with contextlib.closing(Background(plan, lambda: plan)) as background:
        assert background.begins()
        async with showing(Folder(plan.out), background).run_test(size=(100, 30)) as pilot:
            await see(pilot, "✓ finished")
            edit(program, "}!", "}")
            await see(pilot, "version 2", "against version 1", "+100.0", "2 rows that turned")
            await pilot.press("enter", "enter")
            await see(pilot, "right!", "is × 2")
            await pilot.press("escape")
            edit(program, "}?", "}??")
            await see(pilot, "2 of 2 rows need new calls")
            assert len(server.requests) == 4
            await pilot.press("down", "enter")
            await see(pilot, "version 3", "✓ finished")
            assert len(server.requests) == 8


def test_a_mistake_is_told_before_the_screen_opens(write):
    plan = Plan(write("hello"), write("a\n1\n", "rows.csv"), Path("out"), Settings(), (Variant("maj", 1),))
    with contextlib.closing(Background(plan)) as background:
        assert not background.begins() and 'no field "answer"' in background.problem.message


@pytest.mark.parametrize("size", [(80, 24), (160, 48)], ids=["80x24", "160x48"])
@pytest.mark.parametrize("keys", [[], ["right"]], ids=["table", "plot"])
def test_picture(snap_compare, keys, size):
    assert snap_compare(showing(SAMPLE), terminal_size=size, press=keys)
