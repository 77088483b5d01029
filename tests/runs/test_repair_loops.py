import json
from pathlib import Path

import pytest

import ppdl
from ppdl.basics.notes import Flaw, Note
from ppdl.events import types as events
from ppdl_tui.system.folders import EXAMPLES
from tests.loopback import Served

PROVER = EXAMPLES / "prover.pdl"
THEOREM = {"name": "t", "header": "Require Import Lia.", "formal_statement": "Theorem t (n : nat) : n <= n + n."}


def fenced(proof):
    return f"```\nnot this one\n```\nbut:\n```coq\n{THEOREM['formal_statement']}\n{proof}\n```"


@pytest.mark.parametrize(
    ("note", "told"),
    [
        ("plain ${ 1 + 1 }", Note("plain 2")),
        ("{code: x, errors: [oops, {message: no, line: 2}]}", Note("", "x", "", (Flaw("oops"), Flaw("false", 2)))),
        ("{other: 1}", Note('{"other": 1}')),
    ],
)
def test_a_factor_carries_a_note(run, note, told):
    recorded = []
    run(f"factor: -1\nnote: {note}", listener=recorded.append)
    assert [event.note for event in recorded if isinstance(event, events.FactorScored)] == [told]


def test_the_prover_feeds_errors_back_and_scores_their_number(prover, serve):
    server = serve(lambda body: fenced("lia. Qed." if body["messages"][1:] else "foo. bar. Qed."))
    recorded, data = [], {**THEOREM, "informal_statement": "Doubling never shrinks."}
    report = ppdl.run(PROVER, data=data, model="openai/m", particles=1, listener=recorded.append)
    assert (report.status, report.best["code"].splitlines()[0]) == ("solved", "Require Import Lia.")
    assert [event.score for event in recorded if isinstance(event, events.FactorScored)] == [-2]
    first, *_, feedback = (message["content"] for message in server.requests[1]["messages"])
    assert "Doubling never shrinks." in first and "reference bar" in feedback and "n <= n + n" in feedback


def test_under_async_smc_attempts_go_on_while_one_reply_is_still_due(prover, serve):
    first = iter([Served("late", delay=600), *[Served(fenced("foo. Qed."))] * 3])
    serve(lambda body: fenced("lia. Qed.") if body["messages"][1:] else next(first))
    report = ppdl.run(PROVER, data=THEOREM, model="openai/m", algorithm="async-smc", particles=4)
    assert report.status == "solved" and report.ancestry


def test_a_proof_does_not_wait_for_the_other_particles(prover, serve):
    replies = iter([Served(fenced("lia. Qed.")), *[Served("late", delay=600)] * 3])
    serve(lambda body: next(replies))
    assert ppdl.run(PROVER, data=THEOREM, model="openai/m", particles=4).status == "solved"


@pytest.mark.long
def test_a_proof_that_was_paid_for_is_checked_though_it_spent_the_budget(prover, serve):
    serve(lambda body: fenced("try timeout 2 (do 100000 do 100000 idtac).\n" * 3 + "lia. Qed."))
    report = ppdl.run(PROVER, data=THEOREM, model="openai/m", particles=1, token_budget=1)
    assert report.status == "solved"


def test_an_admitted_theorem_is_never_solved(prover, serve):
    serve(lambda body: fenced("Admitted."))
    report = ppdl.run(PROVER, data={**THEOREM, "max_attempts": 2}, model="openai/m", particles=2)
    assert (report.status, report.best, report.usage.model_calls) == ("finished", {"proved": False}, 4)


def test_an_unloadable_statement_costs_no_call(prover):
    report = ppdl.run(PROVER, data={**THEOREM, "header": "Require Import Nowhere."})
    assert (report.status, report.usage.model_calls) == ("failed", 0)
    assert "unloadable statement" in report.errors[0].problem.message


def test_the_tactic_sampler_extends_its_scripts_to_a_proof(prover):
    report = ppdl.run(PROVER, seed=3)
    assert (report.status, report.scripted) == ("solved", True) and report.ancestry
    assert "rewrite" in report.best["code"] and "div_mod" in report.best["code"]


def test_the_bundled_theorems_load(prover):
    from ppdl.scorers.rocq import load_theorem

    for row in map(json.loads, Path(EXAMPLES / "prover.jsonl").read_text().splitlines()):
        assert load_theorem(row["name"], row["header"], row["formal_statement"]).name == row["name"]


def test_the_repair_agent_ends_with_code_that_works():
    report = ppdl.run(EXAMPLES / "repair.pdl", seed=1)
    names = {}
    exec(report.best["code"], names)
    assert (report.status, names["spans"]([3, 1, 2, 2, 9])) == ("solved", "1-3,9") and report.ancestry


def test_a_template_fills_in_groups_and_lists(run, write):
    write("{lists: {x: [a]}, rules: [{last: 'say (?P<word>\\w+)', replies: [{template: '${word} ${x}'}]}]}", "m.yaml")
    assert run("{model: scripted/m.yaml, input: say hello}").best == "hello a"
    write("rules: [{replies: [{template: '${word}'}]}]", "m.yaml")
    assert "neither a list nor a named group" in run("{model: scripted/m.yaml, input: hi}").errors[0].problem.message
