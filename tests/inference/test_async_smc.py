import json
import math
import statistics

import pytest

from benchmarks import uneven_walk
from ppdl.events import types as events
from ppdl.events.log import read_log
from ppdl_tui.state import findings
from tests.app.driving import fold, see, showing, started

UNEVEN = """
    maxIterations: 4
    repeat:
      lastOf:
      - {model: scripted/uneven.yaml, def: reply}
      - {code: "result = pdl_rng.random()", def: luck}
      - factor: ${ -('inf' | float) if luck < 0.2 else -luck - reply | length }
      - ${ reply } ${ luck }
    join: {as: lastOf}
"""
MODEL = "rules: [{replies: [{text: a, delay: 0}, {text: bb, delay: 0.03}, {text: c, delay: 0.2}]}]"


@pytest.mark.parametrize("slowness", [0.1, 10])
@pytest.mark.long
def test_it_is_exact_when_the_latency_depends_on_the_reply(slowness):
    reports = list(uneven_walk.reports("async-smc", 25, slowness_of_ones=slowness))
    (probability, evidence), weights = uneven_walk.exact(), [math.exp(report.log_evidence) for report in reports]
    assert statistics.fmean(map(uneven_walk.share_of_ones, reports), weights) == pytest.approx(probability, abs=0.025)
    assert statistics.fmean(weights) == pytest.approx(evidence, rel=0.2)
    assert all(len(report.ancestry) > uneven_walk.STEPS for report in reports)
    assert {report.usage.model_calls for report in reports} == {40 * uneven_walk.STEPS}


async def test_its_log_repeats_it_and_the_screen_agrees_with_it(write, cli):
    write(MODEL, "uneven.yaml")
    command = ("run", write(UNEVEN), "--algo", "async-smc", "-n", 12, "--json")
    first = json.loads(cli(*command, "--log", "run.jsonl").stdout)
    again = json.loads(cli(*command, "--reuse", "run.jsonl").stdout)
    assert (again["distribution"], again["log_evidence"]) == (first["distribution"], first["log_evidence"])
    assert again["usage"]["model_calls"] == 0
    recorded = read_log("run.jsonl")
    shown = [answer.probability for answer in findings.answers(fold(recorded[:-1]))]
    assert shown == pytest.approx([row["probability"] for row in first["distribution"]])
    async with showing(*recorded) as pilot:
        for key, words in (("enter", "conversation"), ("o", "family tree"), ("T", "timeline"), ("W", "why")):
            await pilot.press(key)
            await see(pilot, words)
            await pilot.press("escape")


def test_a_comparison_and_an_evaluation_pay_once_for_what_it_shares_with_is(write, cli, numbered):
    write("lastOf: [{model: openai/m, input: '${ q }'}, factor: -1, {model: openai/m, input: again}, '${ q }']")
    runs = json.loads(cli("compare", "main.pdl", "--algo", "is,async-smc", "-d", "q: a", "--json").stdout)["runs"]
    assert [(run["algorithm"], run["log_evidence"]) for run in runs] == [("is", -1), ("async-smc", -1)]
    assert len(numbered.requests) == 10
    write('{"q": "a", "answer": "a"}\n{"q": "b", "answer": "c"}', "rows.jsonl")
    rows = json.loads(cli("eval", "main.pdl", "rows.jsonl", "--algo", "is,async-smc", "--json").stdout)["rows"]
    assert (rows[-1]["algorithm"], rows[-1]["accuracy"], rows[-1]["usage_alone"]["model_calls"]) == (
        "async-smc",
        0.5,
        20,
    )
    assert len(numbered.requests) == 30


@pytest.mark.parametrize("members", [{"among": (2, 3)}, {"first": 2}], ids=["group", "wave"])
async def test_the_ess_is_held_against_those_that_took_part(members):
    band = events.Resampled(step=1, log_weights=(0.0,) * 4, ancestors=(0, 1, 2, 3), ess=2, **members)
    async with showing(started(4), band, size=(160, 40)) as pilot:
        shown = await see(pilot, "ESS 2.0 of 2", "ESS █")
    assert ("among #2 #3" in shown) == ("among" in members)


@pytest.mark.parametrize(
    ("ending", "settings", "status"), [("-.inf", {}, "failed"), ("0", {"token_budget": 5}, "budget")]
)
def test_it_ends_when_no_weight_or_no_budget_is_left(run, write, ending, settings, status):
    write(MODEL, "uneven.yaml")
    program = f"{{maxIterations: 50, repeat: [model: scripted/uneven.yaml, factor: {ending}]}}"
    assert run(program, algorithm="async-smc", particles=6, **settings).status == status


def test_smc_names_it_after_much_waiting(run, monkeypatch):
    monkeypatch.setattr("ppdl.inference.smc._NOTICED_SECONDS", 0)
    program = """
        - code: import time; result = time.sleep(0.5 * (not pdl_particle_id))
        - factor: -1
        - ${ pdl_rng.random() }
    """
    assert "async-smc" in run(program, algorithm="smc", particles=8).warnings[0]
