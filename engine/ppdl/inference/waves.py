"""Runs an algorithm on one group of particles after another: until the answer is settled, and then as often as asked.

A group is whole before it is counted, so quick replies get no advantage. Groups are independent, and a particle's
weight carries the evidence of its group.
"""

import math

from ppdl.inference.algorithms import Algorithm
from ppdl.inference.conclusion import conclude
from ppdl.inference.distribution import Sample
from ppdl.inference.population import Estimate, Population
from ppdl.inference.weights import log_mean
from ppdl.settings import IN_WAVES, Settings

_SMALLEST_SMC_GROUP = 4
_GROWTH = 8


def first_wave(settings: Settings) -> int:
    if not settings.settle or settings.algorithm not in IN_WAVES:
        return settings.particles
    # So many must agree for a vote to be that settled.
    least = max(math.ceil(-math.log2(1 - settings.settle)) - 1, 1)
    return min(settings.particles, max(least, _smc_group(settings)) if settings.algorithm.endswith("smc") else least)


async def in_waves(algorithm: Algorithm, population: Population) -> Estimate:
    settings = population.settings
    estimate = await algorithm(population)
    if not (settings.settle or settings.more):
        return estimate
    if settings.algorithm not in IN_WAVES:
        advice = f"Only {', '.join(IN_WAVES)} can add particles, so {settings.algorithm} ran them all."
        population.advise("waves", advice)
        return estimate
    while settings.settle and (room := settings.particles - len(population.particles)):
        await population.merge()
        if (population.conclusion().settled or 0) >= settings.settle:
            break
        population.begin_group(min(_next_wave(population, settings.settle), room))
        await algorithm(population)
    for size in settings.more:
        population.begin_group(size)
        await algorithm(population)
    if estimate.log_evidence is None:
        return estimate
    return Estimate(log_mean([particle.weight for particle in population.particles]))


def _smc_group(settings: Settings) -> int:
    return max(_SMALLEST_SMC_GROUP, round(math.sqrt(settings.particles)))


def _next_wave(population: Population, wanted: float) -> int:
    """The fewest that could settle it, if all agreed with the leader. A long run takes larger steps."""
    count, leader = len(population.particles), next(iter(population.conclusion().distribution), None)
    least = max(count // _GROWTH, 1)
    if population.settings.algorithm.endswith("smc") or leader is None:
        return max(least, first_wave(population.settings))
    samples, groups = population.samples(), population.groups
    like = max((s for s in samples if s.position in leader.particles), key=lambda sample: sample.log_weight)
    for size in range(least, least + 3):
        hoped = [Sample(count + index, like.result, like.log_weight, like.answer) for index in range(size)]
        grouped = groups and {**groups, **{sample.position: groups[like.position] for sample in hoped}}
        if (conclude([*samples, *hoped], grouped, count + size, resampled=False).settled or 0) >= wanted:
            return size
    return least + 3
