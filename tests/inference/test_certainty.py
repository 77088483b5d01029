import itertools
import json
import math

import pytest

from benchmarks.accuracy import coverage
from ppdl.inference.conclusion import conclude
from ppdl.inference.distribution import Sample
from tests.inference.test_merging import giving
from tests.loopback import Served

TOSS = """
lastOf:
- {code: "result = pdl_rng.random() < 0.5", def: heads}
- factor: ${ 0 if heads else -1 }
- {code: "result = pdl_rng.random()"}
- ${ heads }
"""


def concluded(answers, score=0.0, lineages=None):
    samples = [Sample(p, a, score, a, lineages and lineages[p]) for p, a in enumerate(answers)]
    return conclude(samples, None, len(samples), resampled=bool(lineages))


@pytest.mark.parametrize(("won", "lost"), [(4, 0), (3, 2), (7, 2), (24, 16)])
def test_a_vote_is_as_settled_as_its_beta_posterior_says(won, lost):
    count = won + lost + 1
    exact = sum(math.comb(count, k) for k in range(won + 1)) / 2**count
    assert concluded([0] * won + [1] * lost).settled == pytest.approx(exact, abs=0.01)


def test_copies_of_one_ancestor_are_no_evidence():
    alone, copies = concluded([0] * 20), concluded([0] * 20, lineages=[7] * 20)
    assert (alone.lineages, copies.lineages) == pytest.approx((20, 1))
    assert alone.settled > 0.99 > 0.8 > copies.settled
    assert alone.distribution[0].interval[0] > 0.8 > 0.1 > copies.distribution[0].interval[0]


def test_particles_that_were_all_rejected_settle_nothing():
    rejected = concluded([0] * 5, score=-8)
    assert concluded([0] * 5).settled > 0.95 > 0.9 > rejected.settled
    assert rejected.distribution[0].interval[0] < 0.05


@pytest.mark.parametrize("kind", coverage.KINDS)
def test_settled_and_the_intervals_hold_on_programs_with_exact_answers(kind):
    """`make accuracy` has more runs, more particles and more algorithms."""
    runs = [coverage.tried(kind, seed, algorithm, 20) for seed in range(1000, 1020) for algorithm in ("is", "smc")]
    runs = list(filter(None, runs))
    assert sum(each.is_covered for each in runs) >= 0.9 * len(runs) > 30
    assert sum(each.is_settled and each.is_wrong for each in runs) <= 1
    assert any(each.is_warned for each in runs) == (kind in ("Positive scores", "Early factors that mislead"))


def repairing(early):
    """Plan A has so many errors and then none, and plan B has 4 three times."""
    return f"""
        - defs: {{a: "${{ pdl_rng.random() < 0.5 }}"}}
          maxIterations: 3
          index: k
          repeat:
            defs: {{errors: "${{ ({early} if k == 0 else 0) if a else 4 }}", reply: "${{ pdl_rng.random() }}"}}
            factor: ${{ -errors }}
          until: ${{ errors == 0 }}
        - ${{ "A" if a else "B" }}
    """


@pytest.mark.parametrize("settings", [{"particles": 20}, {"particles": 400}, {"particles": 100, "settle": 0.95}])
@pytest.mark.parametrize("algorithm", ["smc", "async-smc"])
def test_a_lineage_that_was_dropped_is_a_rival_while_it_could_have_won(run, algorithm, settings):
    report = run(repairing(10.5), algorithm=algorithm, **settings)
    if report.best == "B":
        assert report.settled < 0.95 and report.distribution[0].interval[0] < 0.38
        assert "Early factors may have misled" in report.warnings[-1] and "--algo is" in report.warnings[-1]
    else:  # a group of nothing but A, which only a small one can be
        assert "settle" in settings or algorithm == "async-smc"


def test_one_that_could_not_have_won_is_none(run):
    report = run(repairing(30), algorithm="smc", particles=200)
    assert (report.best, report.warnings, report.settled > 0.95) == ("B", (), True)


@pytest.mark.parametrize("score", [0, -1, -8])
def test_settled_and_the_interval_never_contradict_each_other(score):
    for won, lost in itertools.product(range(1, 60, 3), (0, 1, 5)):
        found = concluded([0] * won + [1] * lost, score)
        low = found.distribution[0].interval[0]
        assert (found.settled < 0.95 or low >= 0.25) and (low <= 0.5 or found.settled >= 0.975)


@pytest.mark.parametrize(
    ("stated", "options", "warning"),
    [
        ("", {}, "Some scores are above 0"),
        ("", {"best_score": 1}, "A score of 2 beats the stated best, 1"),
        ("", {"best_score": 2}, None),
        ("defs: {pdl_best_score: '${ 1 + 1 }'}, ", {}, None),
    ],
)
def test_with_scores_above_0_it_is_sure_only_if_the_best_is_stated(run, stated, options, warning):
    report = run(f"{{{stated}lastOf: [{{factor: 2}}, x]}}", particles=10, **options)
    assert (report.settled >= 0.95, report.best_score) == ((False, None) if warning else (True, 2))
    assert [each.startswith(warning) for each in report.warnings] == [True] * bool(warning)


def test_it_says_when_only_the_best_score_keeps_it_paying(run):
    shifted, told = (run("[{factor: -50}, x]", particles=100, settle=0.95, best_score=best) for best in (None, -50))
    assert (
        shifted.particles > 20 and "after 5 particles" in shifted.warnings[0] and "--best-score" in shifted.warnings[0]
    )
    assert (told.particles, told.warnings, told.log_evidence) == (5, (), None)


@pytest.mark.parametrize(
    ("block", "is_a_sample"),
    [
        ("model: m, parameters: {mock_response: x}", True),
        ("data: '${ pdl_rng.random() }'", True),
        ("code: 'import random; result = random.random()'", True),
        ("code: result = 6 * 7", False),
    ],
)
def test_figures_that_hold_only_given_a_sample_under_once_say_so(run, block, is_a_sample):
    report = run(f"[{{once: true, def: x, {block}}}, '${{ x }}']", particles=5)
    assert ['under "once"' in warning for warning in report.warnings] == [True] * is_a_sample


@pytest.mark.long
def test_a_resumed_run_says_that_it_favours_quick_replies_and_redraw_is_fair(write, serve, cli):
    replies = itertools.cycle(["quick", Served("slow", delay=60)])
    server = serve(lambda body: next(replies) if len(body["messages"]) > 1 else "plan")
    program = write("[Go., {model: openai/m, def: plan}, {factor: '${ -(plan | length) }'}, {model: openai/m}]")

    def ran(*options):
        server.requests.clear()
        report = json.loads(cli("run", program, "-n", 6, "--json", *options).stdout)
        return len(server.requests), ["favours quick" in warning for warning in report["warnings"]]

    ran("--timeout", 2, "--log", "stopped.jsonl")
    replies = itertools.cycle(["quick", "slow"])
    assert ran("--reuse", "stopped.jsonl", "--log", "resumed.jsonl") == (3, [True])
    assert ran("--reuse", "resumed.jsonl") == (0, [True])
    assert ran("--reuse", "stopped.jsonl", "--redraw", "--log", "fair.jsonl") == (6, [])
    assert ran("--reuse", "fair.jsonl") == (0, [])


def test_where_every_answer_differs_the_samples_are_shown_by_weight(write, cli):
    stories = [f"Once upon a time there was a cat who had {number} lives." for number in range(3)]
    printed = cli("run", write(giving(*stories, scores=[-1, 0, -2])), "-n", 3).stdout
    assert printed.split()[:3] == ["weight", "count", "sample"] and "1 lives" in printed.splitlines()[2]
    assert "no vote" in printed and "settled" not in printed and "–" not in printed
    assert "settled" in cli("run", write(giving(*stories, stories[0])), "-n", 4).stdout


@pytest.mark.parametrize("algorithm", ["maj", "smc", "async-smc"])
def test_settling_pays_for_five_particles_when_they_agree(run, serve, algorithm):
    server = serve(lambda body: "yes")
    report = run("{model: openai/m, input: hi}", algorithm=algorithm, particles=400, settle=0.95)
    assert (len(server.requests), report.distribution[0].count, report.partial) == (5, 5, False)


def test_settling_stops_when_the_rest_cannot_change_the_leader(run):
    report = run(giving(*"ababababaaabbb"), algorithm="maj", particles=14, settle=0.95)
    assert [answer.count for answer in report.distribution] == [7, 7]
    report = run(giving(*"ababababaaaabb"), algorithm="maj", particles=14, settle=0.95)
    assert [answer.count for answer in report.distribution] == [8, 4] and report.settled < 0.95


def test_a_vote_stops_when_the_rest_is_all_but_sure_not_to_turn_it(run):
    report = run(giving(*"abaabaabaaba" * 4), algorithm="maj", particles=40, settle=0.95)
    first, second = (answer.count for answer in report.distribution)
    assert first - second < 40 - first - second and report.settled < 0.95


def test_a_run_that_may_stop_early_allows_for_having_looked(run):
    whole, looking = (run(giving(*"abaaaaa"), algorithm="maj", particles=7, settle=chance) for chance in (None, 0.95))
    assert whole.settled > 0.95 > looking.settled


def test_settling_stops_at_the_ceiling(run):
    report = run(giving(*"ab" * 10), algorithm="maj", particles=11, settle=0.95)
    assert [answer.count for answer in report.distribution] == [6, 5]


def test_quick_replies_gain_nothing(run):
    program = """
        code: |
          import time
          result = "quick" if pdl_particle_id % 4 == 0 else time.sleep(0.05) or "slow"
    """
    report = run(program, algorithm="maj", particles=40, settle=0.95)
    counted = sorted(position for answer in report.distribution for position in answer.particles)
    assert (report.best, counted) == ("slow", list(range(len(counted))))
    assert len(counted) < 40


def test_groups_of_smc_are_combined_by_their_evidence(run):
    report = run(TOSS, algorithm="smc", particles=2, more=(2,) * 600)
    assert report.distribution[0].probability == pytest.approx(1 / (1 + math.exp(-1)), abs=0.025)
    assert report.log_evidence == pytest.approx(math.log((1 + math.exp(-1)) / 2), abs=0.04)
