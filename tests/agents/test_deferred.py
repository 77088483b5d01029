"""Deferred actions are recorded by all, and carried out once, for the winner, when asked."""

import json
import shutil
from pathlib import Path

import pytest

import ppdl
from ppdl.events import ActionNoted, read_log
from ppdl_tui.system.folders import EXAMPLES
from tests.loopback import Served

AGENT = "{model: openai/m, input: Help., tools: [{tool: shop.py:refund, deferred: true}]}"
REFUNDS = """
    for: {amount: "${ amounts }"}
    repeat:
      deferred: true
      code: |
        import os, shop
        shop.refund(amount)
        if os.path.exists(f"crash{amount}"):
            os._exit(1)
"""


def paid():
    return list(map(int, Path("refunds.txt").read_text().split())) if Path("refunds.txt").exists() else []


def states(report):
    return [entry["state"] for entry in report["applied"]]


@pytest.fixture
def refunds(write, shop, cli):
    """Runs a program that defers these refunds, and gives its exit status and its report."""

    def refunds(amounts, *options):
        done = cli("run", write(REFUNDS), "-n", 3, "-d", f"amounts: {amounts}", "--json", *options)
        return done.returncode, json.loads(done.stdout)

    return refunds


def test_a_deferred_tool_is_accepted_and_not_run(run, shop, agent):
    agent([("refund", {"amount": 5}), ("refund", {"amount": "x"})], [("refund", {"amount": 6})])
    report = run(AGENT, particles=3)
    assert [part[:9] for part in report.best.split(" | ")] == ["Accepted.", "Error: ba", "Accepted."]
    assert list(map(str, report.distribution[0].deferred)) == ["refund(amount=5)", "refund(amount=6)"] and paid() == []
    first = report.to_json()["distribution"][0]["deferred"][0]
    assert first == {"kind": "tool", "name": "refund", "arguments": {"amount": 5}}


@pytest.mark.parametrize("algorithm", ["maj", "is", "smc", "beam"])
def test_the_leaders_actions_run_once_and_in_order(run, shop, agent, algorithm):
    agent([("refund", {"amount": 5}), ("refund", {"amount": 5})], [("refund", {"amount": 6})])
    report = run(AGENT[:-1] + ", between: {factor: -1}}", particles=4, algorithm=algorithm, apply=True)
    assert paid() == [5, 5, 6] and report.not_applied is None
    assert [(entry.state, entry.detail) for entry in report.applied] == [("done", "paid")] * 3


BY_PARTICLE = """
    - {def: amount, data: "${ [7, 9, 9, 0][pdl_particle_id] }"}
    - if: ${ amount }
      then: {deferred: true, code: "import shop; shop.refund(amount)"}
    - factor: ${ 0.5 if pdl_particle_id == 0 else 0 }
    - Done.
"""


def test_an_answer_has_the_actions_of_its_heaviest_particle_and_says_that_they_differ(run, shop):
    report = run(BY_PARTICLE, particles=4, best_score=0.5, apply=True)
    assert paid() == [7] and "--merge actions votes on them" in report.warnings[0]


def test_a_vote_on_actions_tells_equal_words_apart(run, shop):
    report = run(BY_PARTICLE, particles=4, best_score=0.5, merge="actions", apply=True)
    proposed = [[action.arguments["variables"] for action in answer.deferred] for answer in report.distribution]
    assert proposed == [[{"amount": 9}], [{"amount": 7}], []] and paid() == [9] and report.warnings == ()
    assert report.to_json()["distribution"][2]["deferred"] == []
    assert report.distribution[0].probability == pytest.approx(2 / (3 + 1.6487), abs=1e-4)


def test_blocks_run_on_what_they_saw_and_in_the_winners_folder(run, write):
    text = """
        - {def: xs, data: [1]}
        - code: result = (pdl_folder / "note").write_text(str(pdl_particle_id))
        - {deferred: true, code: "open('xs.txt', 'w').write(str(xs))"}
        - {code: "xs.append(2); result = 0"}
        - {deferred: true, args: [cp, "${ pdl_folder }/note", one.txt]}
        - {deferred: true, lang: command, code: "cp ${ pdl_folder }/note two.txt"}
        - {deferred: true, code: "import shutil; shutil.copy('${ pdl_folder }/note', 'three.txt')"}
        - factor: ${ 0 if pdl_particle_id == 2 else -50 }
        - ${ pdl_rng.random() * 0 }
    """
    report = run(text, algorithm="smc", particles=4, merge="actions", apply=True)
    assert report.not_applied is None and len(report.distribution) == 1
    assert [Path(f"{name}.txt").read_text() for name in ("xs", "one", "two", "three")] == ["[1]", "2", "2", "2"]


def test_a_try_that_failed_leaves_no_action_and_lanes_keep_their_order(run):
    text = """
        defs:
          act: {function: {n: integer}, return: {deferred: true, args: [echo, "${ n }"]}}
        lastOf:
        - {lastOf: ["${ act(0) }", "${ 1 / 0 }"], fallback: "${ act(1) }"}
        - for: {n: [2, 3]}
          map: [{code: "import time; time.sleep(0.2 * (3 - n)); result = 0"}, "${ act(n) }"]
        - {once: true, call: "${ act }", args: {n: 4}}
    """
    actions = run(text, particles=2).distribution[0].deferred
    assert [action.arguments["args"][1] for action in actions] == ["1", "2", "3", "4"]


def test_a_key_is_hidden_in_the_report_and_whole_in_the_action(write, cli):
    text = "{deferred: true, code: \"open('key.txt', 'w').write(api_key)\"}"
    done = cli("run", write(text), "-d", "api_key: sk-0123456789abcdef", "--apply", "--json", "--log", "a.jsonl")
    assert "sk-0123" not in done.stdout + Path("a.jsonl").read_text()
    assert Path("key.txt").read_text() == "sk-0123456789abcdef"


def test_a_partial_run_is_never_applied(run, shop, serve):
    serve(lambda body: Served("late", delay=60))
    text = """
        - {deferred: true, code: "import shop; shop.refund(1)"}
        - {if: "${ pdl_particle_id }", then: {model: openai/m}}
    """
    report = run(text, particles=2, timeout=0.5, apply=True)
    assert report.distribution[0].deferred and "partial" in report.not_applied and paid() == []


def test_a_solution_is_applied(run, shop):
    report = run(BY_PARTICLE, particles=4, stop_when="amount == 9", apply=True)
    assert (report.status, paid()) == ("solved", [9])


@pytest.mark.parametrize("command", [["compare"], ["eval", "rows.jsonl"]])
def test_a_comparison_and_an_evaluation_never_apply(write, shop, cli, command):
    write('{"amounts": [1], "answer": "x"}', "rows.jsonl")
    arguments = command[0], write(REFUNDS), *command[1:], "-d", "amounts: [1]"
    assert cli(*arguments, "--apply").returncode == 2
    assert cli(*arguments).returncode == 0 and paid() == []
    write("apply: true", "main.run.yaml")
    assert "unknown setting" in cli("run", "main.pdl").stderr


def test_reuse_repeats_no_action_whichever_log_is_reused(refunds):
    assert refunds([1, 2], "--log", "a.jsonl")[1]["applied"] == []
    assert states(refunds([1, 2], "--reuse", "a.jsonl", "--apply", "--log", "b.jsonl")[1]) == ["done"] * 2
    refunds([1, 2], "--reuse", "b.jsonl", "--log", "c.jsonl")
    for log, *more in (["a.jsonl"], ["b.jsonl", "--log", "b.jsonl"], ["b.jsonl"], ["c.jsonl"]):
        status, report = refunds([1, 2], "--apply", "--reuse", log, *more)
        assert (status, states(report), paid()) == (0, ["done before"] * 2, [1, 2])
    assert ppdl.run("main.pdl", data={"amounts": [1, 2]}, reuse="c.jsonl", apply=True).applied[0].state == "done before"


def test_a_reused_run_with_another_leader_is_not_applied_on_top(refunds):
    refunds([1], "--log", "a.jsonl", "--apply")
    status, report = refunds([2], "--reuse", "a.jsonl", "--apply")
    assert (status, paid()) == (1, [1]) and "had another leader" in report["not_applied"]


def test_a_failed_action_holds_back_the_rest(refunds):
    status, report = refunds([1, 13, 2], "--apply", "--log", "a.jsonl")
    assert (status, states(report), paid()) == (1, ["done", "failed"], [1, 13])
    assert "unlucky. The action after it did not run." in report["not_applied"]
    noted = [event.action.state for event in read_log("a.jsonl") if isinstance(event, ActionNoted)]
    assert noted == ["in doubt", "done", "in doubt", "failed"]


@pytest.mark.parametrize(("choice", "at_last"), [("skip", [1, 2, 3]), ("repeat", [1, 2, 2, 3])])
def test_after_a_crash_it_says_which_action_is_in_doubt(refunds, choice, at_last):
    Path("crash2").touch()
    status, report = refunds([1, 2, 3], "--apply", "--log", "a.jsonl")
    assert (status, states(report)) == (1, ["done", "in doubt"]) and "is in doubt" in report["not_applied"]
    Path("crash2").unlink()
    with open("a.jsonl", "a") as log:
        log.write('{"type":"Act')
    status, report = refunds([1, 2, 3], "--apply", "--reuse", "a.jsonl")
    assert (status, paid()) == (1, [1, 2]) and '{"amount": 2}) is in doubt' in report["not_applied"]
    assert refunds([1, 2, 3], "--apply", "--reuse", "a.jsonl", "--in-doubt", choice)[0] == 0
    assert refunds([1, 2, 3], "--apply", "--reuse", "a.jsonl")[0] == 0 and paid() == at_last


def test_applying_is_not_on_the_runs_time(write, cli):
    text = "{deferred: true, code: \"import time; time.sleep(2); open('done', 'w')\"}"
    assert cli("run", write(text), "--timeout", 0.5, "--apply").returncode == 0 and Path("done").exists()


def test_the_support_example_pays_one_refund(write):
    for file in EXAMPLES.glob("support*"):
        shutil.copy(file, write("").parent)
    assert len(Path("support.pdl").read_text().splitlines()) <= 15
    report = ppdl.run("support.pdl", seed=1, apply=True)
    assert report.scripted and Path("refunds.txt").read_text() == "A-1007 120\n"
