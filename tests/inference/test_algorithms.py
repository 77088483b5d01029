import math
import random
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppdl.inference.resampling import SCHEMES, in_place
from ppdl.inference.weights import normalised
from tests.conftest import TESTS


def by_value(report):
    return {answer.value: answer.probability for answer in report.distribution}


def scored(run, scores, **options):
    program = '[{factor: "${ scores[pdl_particle_id] }"}, "${ pdl_particle_id }"]'
    return run(program, particles=len(scores), data={"scores": scores}, **options)


@pytest.mark.parametrize("algorithm", ["is", "smc", "parallel-is"])
def test_the_walk_throughs_scores_give_its_probabilities(run, algorithm):
    report = scored(run, [-0.693147182, -15.443147216, -17.443147234, -14.943148186, -0.693147192], algorithm=algorithm)
    expected = {0: 0.499999729, 1: 1.96e-7, 2: 2.7e-8, 3: 3.24e-7, 4: 0.499999724}
    assert by_value(report) == pytest.approx(expected, abs=1e-9)
    assert report.ess == pytest.approx(2, abs=1e-5)
    assert report.log_evidence == pytest.approx(math.log(1 / 5), abs=1e-6)


def test_majority_voting_evaluates_no_factor_and_has_no_evidence(run):
    report = run('[{factor: "${ 1 / 0 }"}, "${ pdl_particle_id > 0 }"]', algorithm="maj", particles=4)
    assert (by_value(report), report.log_evidence, report.reading) == ({True: 0.75, False: 0.25}, None, "votes")


def forward(steps):
    mass = [1.0, 0.0]
    for t in range(steps):
        mass = [(0.7 * mass[s] + 0.3 * mass[1 - s]) * math.exp(-0.2 if s == (t // 3) % 2 else -1.6) for s in (0, 1)]
    return mass


WALK = """
    defs: {state: 0}
    maxIterations: 6
    index: t
    repeat:
      defs: {state: "${ state if pdl_rng.random() < 0.7 else 1 - state }"}
      lastOf:
      - factor: ${ -0.2 if state == (t // 3) % 2 else -1.6 }
      - ${ state }
    join: {as: lastOf}
"""


@pytest.mark.parametrize(
    "options",
    [{"algorithm": "is"}, {"algorithm": "smc", "ess_threshold": 0.5}]
    + [{"algorithm": "smc", "resampler": name} for name in SCHEMES],
    ids=str,
)
def test_a_hidden_chain_matches_the_forward_algorithm(run, options):
    mass = forward(6)

    report = run(WALK, particles=2000, **options)

    assert by_value(report)[1] == pytest.approx(mass[1] / sum(mass), abs=0.03)
    assert report.log_evidence == pytest.approx(math.log(sum(mass)), abs=0.12)


@pytest.mark.parametrize("algorithm", ["is", "smc", "rejection"])
def test_particles_that_meet_different_numbers_of_factors_match_the_exact_answer(run, algorithm):
    program = """
        if: ${ pdl_rng.random() < 0.5 }
        then: early
        else: [{factor: -1}, {factor: -0.5}, {factor: 0.25}, late]
    """
    report = run(program, algorithm=algorithm, particles=2000)
    late = math.exp(-1.25)
    assert by_value(report)["late"] == pytest.approx(late / (1 + late), abs=0.03)
    assert report.log_evidence == pytest.approx(math.log((1 + late) / 2), abs=0.05)


def test_ancestry_keeps_survivors_in_place(run):
    program = (
        '[{factor: "${ 0 if pdl_particle_id in (1, 2) else -1e9 }"}, {code: result = pdl_score * pdl_rng.random()}]'
    )
    report = run(program, algorithm="smc", particles=4)
    assert (report.ancestry, report.best) == (((1, 1, 2, 2),), 0)


def test_a_factor_in_a_fallback_is_no_reason_to_resample(run):
    program = '{lastOf: [{factor: "${ -pdl_particle_id }"}, "${ pdl_particle_id }"], fallback: {factor: -100}}'
    report = run(program, algorithm="smc", particles=2)
    assert (report.ancestry, by_value(report)[0]) == ((), pytest.approx(1 / (1 + math.exp(-1))))


def test_very_low_scores_still_give_a_distribution(run):
    report = scored(run, [-1e6, -1e6 - math.log(3), -math.inf])
    assert by_value(report) == pytest.approx({0: 0.75, 1: 0.25})


@pytest.mark.parametrize("algorithm", ["is", "smc"])
def test_with_no_weight_left_the_run_fails_and_says_why(run, algorithm):
    report = scored(run, [-math.inf, -math.inf], algorithm=algorithm)
    assert (report.status, report.distribution, report.log_evidence) == ("failed", (), None)
    assert "no weight is left" in report.errors[0].problem.message


def test_a_failed_particle_weighs_nothing_and_the_others_go_on(run):
    report = scored(run, [0, math.nan, math.nan, 0])
    assert (by_value(report), report.errors[0].count) == ({0: 0.5, 3: 0.5}, 2)
    assert report.log_evidence == pytest.approx(math.log(0.5))


def test_equal_results_merge_and_a_tie_goes_to_the_lower_position(run):
    results = [True, 1, {"a": 1, "b": [2]}, 2, 2.0, {"b": [2.0], "a": 1}]
    report = run("${ results[pdl_particle_id] }", particles=6, data={"results": results})
    assert [answer.particles for answer in report.distribution] == [(2, 5), (3, 4), (0,), (1,)]


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=50, derandomize=True, database=None, deadline=None)
@given(st.lists(st.floats(-30, 0) | st.just(-math.inf), max_size=50), st.integers(0, 1000))
def test_a_resampler_draws_n_ancestors_that_have_weight(scheme, scores, seed):
    weights = normalised([*scores, -1, -math.inf])
    ancestors = SCHEMES[scheme](weights, random.Random(seed))
    placed = in_place(ancestors)
    assert len(ancestors) == len(weights)
    assert all(weights[ancestor] > 0 and placed[ancestor] == ancestor for ancestor in ancestors)
    assert Counter(placed) == Counter(ancestors)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_resampler_is_unbiased(scheme):
    weights, rng = [0.05, 0.6, 0.1, 0.25], random.Random(1)
    counts = Counter(ancestor for _ in range(5000) for ancestor in SCHEMES[scheme](weights, rng))
    assert [counts[index] / 20_000 for index in range(4)] == pytest.approx(weights, abs=0.01)


def test_beam_keeps_the_better_half_with_their_totals_and_gives_a_ranking(run):
    program = """
        - {def: first, data: "${ pdl_particle_id }"}
        - factor: ${ [-4, -1, -3, -2][first] }
        - code: result = (first, pdl_score)
    """
    report = run(program, algorithm="beam", particles=4)
    assert [(answer.value, answer.count) for answer in report.distribution] == [((1, -1), 2), ((3, -2), 2)]
    assert (report.reading, report.log_evidence) == ("ranking", None)


def test_rejection_refuses_a_total_above_zero(run):
    report = scored(run, [0, 0.5], algorithm="rejection")
    assert (report.status, report.distribution) == ("failed", ())
    assert "--algo is" in report.errors[0].problem.hint


def test_rejection_stops_when_its_tries_are_spent(run):
    tries = []
    program = '["${ tries.append(1) }", {factor: "${ 0 if pdl_particle_id < accepted else -1e9 }"}]'
    some = run(program, algorithm="rejection", particles=3, max_tries=8, data={"tries": tries, "accepted": 1})
    assert (len(tries), some.distribution[0].count) == (8, 1)
    assert "1 of 3 particles were accepted in 8 tries" in some.warnings[0]
    none = run(program, algorithm="rejection", particles=3, data={"tries": [], "accepted": 0})
    assert (none.status, none.errors[0].problem.message) == ("failed", "0 of 3 particles were accepted in 60 tries")


def test_the_manuals_own_algorithm_runs(run):
    namespace = {}
    page = (TESTS.parent / "docs/reference/python.md").read_text("utf-8")
    exec(page.split("```python")[1].split("```")[0], namespace)
    program = '[{def: x, data: "${ pdl_particle_id }"}, {factor: "${ 0 - (x - 2) ** 2 }"}, "${ x }"]'
    report = run(program, algorithm=namespace["greedy"], particles=4)
    assert (report.algorithm, report.reading, by_value(report)) == ("custom", "ranking", {2: 1})


@pytest.mark.parametrize(("parameter", "warnings"), [("temperature: 0", 1), ("seed: 3", 1), ("temperature: 1", 0)])
def test_parameters_that_make_particles_alike_get_one_warning(run, parameter, warnings):
    report = run(f"{{model: m, input: hi, parameters: {{mock_response: ok, {parameter}}}}}", particles=3)
    assert len(report.warnings) == warnings


def test_a_seed_repeats_a_run_however_the_calls_interleave(run, write):
    write("rules: [{replies: [a, bb, ccc, dddd]}]", "m.yaml")
    program = """
        maxIterations: 3
        repeat:
        - def: replies
          maxIterations: 3
          map:
          - {code: "import random, time; result = time.sleep(random.random() / 100)", contribute: []}
          - {model: scripted/m.yaml, input: Go.}
        - factor: ${ -(replies | length) * pdl_rng.random() }
        - ${ replies }
    """
    reports = [run(program, algorithm="smc", particles=6, seed=5, workers=workers).to_json() for workers in (1, 3, 64)]
    assert reports[0] == reports[1] == reports[2]
    assert len(reports[0]["distribution"]) > 1


def test_arbitrary_objects_merge_when_they_are_equal_and_reach_json_as_text(run):
    results = [SimpleNamespace(a=1), object(), SimpleNamespace(a=1), math.nan, math.nan, {1, 2}, {2.0, 1}]
    report = run("${ results[pdl_particle_id] }", particles=7, data={"results": results})
    assert [answer.particles for answer in report.distribution] == [(0, 2), (3, 4), (5, 6), (1,)]
    assert [answer["value"] for answer in report.to_json()["distribution"]][:3] == ["namespace(a=1)", "nan", [1, 2]]


@pytest.mark.parametrize(("algorithm", "steps"), [("smc", 6), ("rejection", 2)])
def test_the_walk_workload_drawing_from_pdl_rng_matches_the_forward_algorithm(run, algorithm, steps):
    walk = (
        (TESTS.parent / "benchmarks" / "workloads" / "walk.pdl")
        .read_text("utf-8")
        .replace("random.random()", "pdl_rng.random()")
    )
    mass = forward(steps)
    report = run(walk, algorithm=algorithm, particles=1500, data={"steps": steps})
    assert by_value(report)[1] == pytest.approx(mass[1] / sum(mass), abs=0.03)
    assert report.log_evidence == pytest.approx(math.log(sum(mass)), abs=0.12)
