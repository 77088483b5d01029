"""The bundled examples that have answers in closed form."""

import math

import pytest

import ppdl
from ppdl_tui.system.folders import EXAMPLES


def mean_and_variance(report):
    mean = sum(answer.value * answer.probability for answer in report.distribution)
    return mean, sum((answer.value - mean) ** 2 * answer.probability for answer in report.distribution)


@pytest.mark.parametrize("algorithm", ["is", "smc"])
def test_the_coin_matches_bayes_rule(algorithm):
    joint = {k / 10: (k / 10) ** 8 * (1 - k / 10) ** 2 / 9 for k in range(1, 10)}
    evidence = sum(joint.values())

    report = ppdl.run(EXAMPLES / "coin.pdl", algorithm=algorithm, particles=2000, seed=1)

    found = {answer.value: answer.probability for answer in report.distribution}
    assert {bias: found.get(bias, 0) for bias in joint} == pytest.approx(
        {bias: mass / evidence for bias, mass in joint.items()}, abs=0.05
    )
    assert report.log_evidence == pytest.approx(math.log(evidence), abs=0.1)


def test_rejection_on_a_coin_matches_bayes_rule(run):
    program = """
        - {def: bias, data: "${ pdl_rng.choice([0.25, 0.75]) }"}
        - factor: ${ heads[bias] }
        - ${ bias }
    """
    heads = {bias: math.log(bias) for bias in (0.25, 0.75)}
    report = run(program, algorithm="rejection", particles=2000, data={"heads": heads})
    assert sum(answer.count for answer in report.distribution) == 2000
    assert (report.best, report.distribution[0].probability) == (0.75, pytest.approx(0.75, abs=0.03))
    assert report.log_evidence == pytest.approx(math.log(0.5), abs=0.03)


# Rejection gets two readings: with all five, it would accept one try in 2,000.
@pytest.mark.parametrize(
    ("algorithm", "particles", "count"), [("is", 8000, 5), ("smc", 2000, 5), ("rejection", 600, 2)]
)
@pytest.mark.long
def test_tracking_matches_the_kalman_filter(run, algorithm, particles, count):
    readings = [0.6, 1.4, 1.1, 2.5, 3.2]
    program = (EXAMPLES / "tracking.pdl").read_text("utf-8").replace(str(readings), str(readings[:count]))
    mean = variance = log_evidence = 0.0
    for reading in readings[:count]:
        variance += 1
        log_evidence -= ((reading - mean) ** 2 / (variance + 1) + math.log(2 * math.pi * (variance + 1))) / 2
        mean, variance = mean + variance / (variance + 1) * (reading - mean), variance / (variance + 1)

    report = run(program, algorithm=algorithm, particles=particles, max_tries=100_000)

    assert mean_and_variance(report) == pytest.approx((mean, variance), abs=0.1)
    assert report.log_evidence == pytest.approx(log_evidence, abs=0.12)
