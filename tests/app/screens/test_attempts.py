from pathlib import Path

import pytest

from ppdl.basics.notes import Flaw, Note
from ppdl.events import types as events
from ppdl.report import Answer, Report, Usage
from ppdl.settings import Settings
from tests.app.driving import HERE, called, finished, replaying, see, showing

PROOF = {"language": "rocq", "code": "Theorem t (n : nat) : n <= n + n.\nProof.\n  lia.\nQed.\n"}


def attempt(particle, step, tactic, errors):
    flaws = (Flaw(f"The reference {tactic} was not found.", 3, 3, "n : nat\n========\nn <= n + n"),) * errors
    note = Note("", PROOF["code"].replace("lia", tactic), "rocq", flaws)
    return events.FactorScored(
        particle=particle, step=step, position=HERE, label="check", score=-errors, total=-errors, note=note
    )


SETTINGS = Settings(particles=40, seed=1, token_budget=10_000, stop_when="result.code")
SEARCHING = [
    events.RunStarted(program="prover.pdl", text="", folder=".", settings=SETTINGS, started_at=0),
    called(0, 0),
    events.CallFinished(call=0, reply=events.Reply("", Usage(1, 4000, 200)), key=""),
    *(attempt(particle, 0, "omega", 2 + particle % 3) for particle in range(40)),
    events.Resampled(step=1, log_weights=(0.0,) * 40, ancestors=tuple(p - p % 9 for p in range(40)), ess=5),
    *(attempt(particle, 1, "linarith", 1 + particle % 2) for particle in range(40)),
    called(0, 1, step=1),
    events.CallStreamed(call=1, text="The goal is linear, so"),
]
REPORT = Report("solved", "smc", 40, 1, (Answer(PROOF, 1.0, (33,)),), "solution", True)


async def test_a_repair_loop_shows_attempts_errors_changes_and_the_budget():
    async with showing(*SEARCHING, size=(120, 36)) as pilot:
        await see(
            pilot,
            "#0 · attempt 2 · 1 error",
            "2›1",
            "✗ 3   linarith.",
            "The reference linarith was not found.",
            "n : nat",
            "-   omega.",
            "writing attempt 3",
            "4.2k of 10.0k tokens ▰▰▱▱▱",
            "5 lineages left",
        )
        await pilot.press("j")
        await see(pilot, "×40", "×35", "attempt 1 ·")
        await pilot.press("v")
        await see(pilot, "resampling 1", "✗ The reference")


async def test_the_proof_that_won_is_shown_copied_and_saved_as_a_v_file(write):
    ending = [finished(33, PROOF, 0, step=1), events.RunFinished(report=REPORT)]
    async with showing(*SEARCHING, *ending) as pilot:
        await see(pilot, "#33 · ✓ attempt 3 is the answer", "3   lia.")
        await pilot.press("y", "x", "enter", "enter")
        await see(pilot, "Saved prover.v")
        assert pilot.app.clipboard == Path("prover.v").read_text() == PROOF["code"]


@pytest.mark.parametrize("size", [(80, 24), (160, 48)], ids=["80x24", "160x48"])
def test_picture(snap_compare, size):
    assert snap_compare(replaying(SEARCHING), terminal_size=size)
