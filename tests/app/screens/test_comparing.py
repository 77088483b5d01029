import pytest

from ppdl_tui.app import Workbench
from ppdl_tui.runs.launch import launch_of
from ppdl_tui.runs.open_runs import OpenRuns
from tests.app.driving import edit, final_screen, live, see, until
from tests.app.runs.test_reloading import TWO_CALLS


def all_over(runs):
    return until(lambda: all(pane.state.report for pane in runs.panes))


@pytest.mark.long
async def test_c_compares_three_algorithms_and_panes_are_added_and_reloaded(example):
    async with live(example, (160, 40), seed=32) as (pane, pilot):
        await final_screen(pane, pilot)
        await pilot.press("c")
        runs = pilot.app.runs
        await all_over(runs)
        vote, weighted, _ = (pane.state.report for pane in runs.panes)
        assert "(n + 1)" in vote.best and "(n - 1)" in weighted.best
        await see(pilot, "maj × 5", "is × 5", "smc × 5", "60 %", "100 %")
        await pilot.press("+", "tab", "x", "enter")
        await see(pilot, 'particles must be a whole number, not "x"')
        await pilot.press("backspace", "8", "enter")
        await see(pilot, "smc × 8")
        await all_over(runs)
        before = [pane.state for pane in runs.panes]
        edit(example, "${ lint }", "${ lint * 2 }")
        await until(lambda: all(pane.state not in before and pane.state.report for pane in runs.panes))
        assert [pane.state.usage.model_calls for pane in runs.panes] == [0, 0, 0, 0]
        await pilot.press("enter")
        await see(pilot, "SMC × 8")
        await pilot.press("escape", "-")
        assert len(runs.panes) == 3
        await pilot.press("escape")
        await see(pilot, "SMC × 5")
        assert runs.panes == [pane]


async def test_maj_beside_is_sees_the_same_samples_for_the_price_of_is(write, numbered):
    program = write(TWO_CALLS)
    runs = OpenRuns.running(launch_of(program, algorithm="maj"), launch_of(program, algorithm="is"))
    try:
        async with Workbench(runs).run_test() as pilot:
            await all_over(runs)
            await see(pilot, "11 calls paid, 10 reused")
            vote, weighted = ([track.value for track in pane.state.tracks] for pane in runs.panes)
            assert vote == weighted and len(set(vote)) == 5 and len(numbered.requests) == 11
            await pilot.press("+", "tab", "tab", *"openai/other", "enter")
            await see(pilot, "maj × 5 openai/other")
            await all_over(runs)
            assert {request["model"] for request in numbered.requests[11:]} == {"other"}
    finally:
        runs.close()
