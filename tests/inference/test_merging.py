import itertools
import json
import math

import pytest

from ppdl.inference.distribution import Sample
from ppdl.inference.meanings import sorting
from tests.loopback import Served


def giving(*results, scores=None):
    """Particle k gives the k-th result."""
    defs = {"results": {"data": results, "raw": True}, "scores": {"data": scores or [0] * len(results)}}
    steps = [{"factor": "${ scores[pdl_particle_id] }"}, "${ results[pdl_particle_id] }"]
    return json.dumps({"defs": defs, "lastOf": steps})


def groups(report):
    return sorted(sorted(answer.particles) for answer in report.distribution)


@pytest.mark.parametrize(
    ("merge", "same", "other"),
    [
        ("text", ["Paris", " **paris**. ", "PARIS!"], "Paris, Texas"),
        ("number", ["So 3/4 of it.", "#### 0.75\nin 2 steps", r"\boxed{\frac{3}{4}}", 0.75], "1/4"),
        ("math", [r"$\frac{\sqrt{2}}{2}$", r"\boxed{\frac{1}{\sqrt{2}}}"], r"$\sqrt{2}$"),
        ("choice", ["B", "(b)", "A dog barks. The answer is **B**.", r"\boxed{\text{B}}"], "Answer: A"),
        ("python", ["def f(x):\n  return (x)", '```python\ndef f(x):\n    "Doc."\n    return x  # so\n```'], "f = 1"),
    ],
)
def test_what_means_the_same_is_one_answer_and_only_with_the_option(run, merge, same, other):
    program, count = giving(*same, other), len(same) + 1
    assert groups(run(program, particles=count, merge=merge)) == [list(range(count - 1)), [count - 1]]
    assert len(run(program, particles=count).distribution) == count


def test_a_row_shows_its_heaviest_form_and_a_result_with_no_key_abstains(run):
    program = giving("12", "It is 12.", "13", "No idea.", scores=[math.log(w) for w in (1, 2, 1, 4)])
    report = run(program, particles=4, merge="number").to_json()
    leader = report["distribution"][0]
    assert (leader["value"], leader["forms"], leader["count"]) == ("It is 12.", ["12"], 2)
    assert (leader["probability"], report["abstained"]) == pytest.approx((0.75, 0.5))


def test_if_all_abstain_there_is_no_answer(run):
    report = run(giving("a", "b"), particles=2, merge="number")
    assert (report.distribution, report.abstained) == ((), 1)


def test_a_key_is_an_expression_over_the_result(run):
    program = giving({"passed": [1], "code": "a"}, {"passed": [1], "code": "b"}, {"passed": [2]}, {"passed": None})
    report = run(program, particles=4, merge_by="${ result.passed }")
    assert (groups(report), report.abstained) == ([[0, 1], [2]], pytest.approx(0.25))


@pytest.mark.parametrize("function", ["def f(text): return len(text)", "def f(a, b): return len(a) == len(b)"])
def test_the_users_function_gives_a_key_or_compares_a_pair(run, write, function):
    write(function, "mine.py")
    assert groups(run(giving("ab", "c", "de"), particles=3, merge="mine.py:f")) == [[0, 2], [1]]


@pytest.mark.parametrize("option", [("--merge", "numbr"), ("--merge", "gone.py:f"), ("--merge-by", "${ result | }")])
def test_a_wrong_option_is_refused_before_any_call(write, cli, numbered, option):
    result = cli("run", write("{model: openai/m, input: hi}"), *option)
    assert (result.returncode, "merge" in result.stderr, numbered.requests) == (2, True, [])


def test_a_judge_is_asked_once_for_each_pair_that_it_must_and_is_reused(write, serve, cli):
    server = serve(lambda body: Served(p_true=0.1 if "Rome" in str(body["messages"]) else 0.9))
    program = write(giving("Paris", "paris.", "France's capital", "Rome", "Paris"))
    options = ["--merge", "judge", "--judge-model", "openai/m", "--json"]
    first = json.loads(cli("run", program, *options, "--log", "run.jsonl").stdout)
    again = json.loads(cli("run", program, *options, "--reuse", "run.jsonl").stdout)
    assert [row["count"] for row in first["distribution"]] == [4, 1]
    assert first["usage"]["model_calls"] == again["reused"]["model_calls"] == len(server.requests) == 2


def test_verdicts_that_are_not_transitive_give_the_same_groups_in_every_order():
    def grouped(samples):
        questions = sorting(samples, lambda result: result, by_pairs=True)
        with pytest.raises(StopIteration) as done:
            one, other = next(questions)
            while True:
                one, other = questions.send(abs(one - other) == 1)
        found = done.value.value
        return frozenset(frozenset(p for p in found if found[p] == group) for group in found.values())

    samples = [Sample(position, position, 0.0, position) for position in range(4)]
    assert {grouped(order) for order in itertools.permutations(samples)} == {
        frozenset({frozenset({0, 1}), frozenset({2, 3})})
    }


def test_advice_suggests_merging_when_every_answer_differs(write, cli):
    program = write(giving(*(f"{words} 7" for words in "abcde")))
    advised, merged = (cli("run", program, *options) for options in ([], ["--merge", "number"]))
    assert "--merge" in advised.stdout + advised.stderr
    assert "--merge" not in merged.stdout + merged.stderr


@pytest.mark.parametrize(
    ("merge", "apart"),
    [
        (
            "text",
            [
                "10⁵",
                "105",
                "5!",
                "5",
                "__init__",
                "init",
                "Maße",
                "Masse",
                "Answer: Hi.\n\nOne.",
                "Answer: Hi.\n\nTwo.",
            ],
        ),
        ("number", ["1:30", "2:30", "30", "3 am", "3 pm", "3", "3 million", "-3"]),
        ("math", ["The answer is 3\\sqrt{2}", "The answer is 3√5", "3", "0.0000003", "0.0000001", "1e-19", "2e-19"]),
        ("math", ["x=1,y=2", "x=2,y=1"]),
        ("python", [f"```\ndef g(n): return n {sign} 1\n```\n```\ndef f(n): return g(n)\n```" for sign in "+-"]),
    ],
)
def test_different_answers_stay_apart(run, merge, apart):
    assert groups(run(giving(*apart), particles=len(apart), merge=merge)) == [[n] for n in range(len(apart))]


@pytest.mark.parametrize("merge", ["math", "mine.py:f"])
def test_two_that_are_held_apart_are_not_joined_through_a_third(run, write, merge):
    write("def f(a, b): return '5' in (a, b)", "mine.py")
    assert groups(run(giving("5", "5", "x=5", "y=5"), particles=4, merge=merge)) == [[0, 1, 2], [3]]


@pytest.mark.parametrize(
    ("options", "results"),
    [({"merge_by": "result"}, [[], "", {}, 0]), ({"merge": "python"}, ["Sorry", "Answer: none", "I can't.", "f = 1"])],
)
def test_an_empty_key_and_a_refusal_abstain(run, options, results):
    report = run(giving(*results), particles=4, **options)
    assert (groups(report), report.abstained) == ([[3]], pytest.approx(0.75))


def test_the_distribution_shows_what_was_read(write, cli):
    program = write(giving(*(f"{'Step after step. ' * 40}\nAnswer: {end}" for end in ("1.5 million", "1,500,000"))))
    options = "run", program, "-n", 2, "--merge", "number"
    assert json.loads(cli(*options, "--json").stdout)["distribution"][0]["read"] == "1500000"
    assert cli(*options).stdout.splitlines()[2].split()[-1] == "1500000"


@pytest.mark.parametrize(("equal", "calls"), [(21, 19), (1, 780)])
def test_the_judge_is_asked_together_stops_once_the_leader_is_known_and_says_what_it_cost(run, write, equal, calls):
    write("rules: [{replies: [{probability: 0.01}]}]", "no.yaml")
    seen, program = [], f'${{ "top" if pdl_particle_id < {equal} else pdl_particle_id }}'
    report = run(program, particles=40, merge="judge", judge_model="scripted/no.yaml", listener=seen.append)
    assert report.usage_merging.model_calls == report.usage.model_calls == calls
    assert f"took {report.usage.model_calls} calls" in report.warnings[0]
    # The 19 might all be one rival.
    assert report.settled < 0.7 and ("19 forms" in report.warnings[0]) == (equal == 21)
    kinds = [type(event).__name__ for event in seen if type(event).__name__ in ("CallStarted", "CallFinished")]
    assert kinds[:19] == ["CallStarted"] * 19
