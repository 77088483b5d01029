"""Runs an algorithm on one group of particles after another: until the answer is settled, and then as often as asked.

A group is whole before it is counted, so quick replies get no advantage. Groups are independent, and a particle's
weight carries the evidence of its group.
"""

import math

from ppdl.inference.algorithms import Algorithm
from ppdl.inference.certainty import strictness_after
from ppdl.inference.conclusion import Conclusion, conclude
from ppdl.inference.distribution import Sample, log_total_of
from ppdl.inference.population import Estimate, Population
from ppdl.inference.weights import log_mean
from ppdl.settings import IN_WAVES, Settings

_SMALLEST_SMC_GROUP = 4
_GROWTH = 8
_NEGLIGIBLE = 0.2
"""Of the doubt that `settle` allows."""


def first_wave(settings: Settings) -> int:
    """So many must agree for a vote to be that settled."""
    if not (settings.settle and settings.stops_when_settled):
        return settings.particles
    count = 1
    while count < settings.particles and strictness_after(count) / 2 ** (count + 1) > 1 - settings.settle:
        count += 1
    return count


async def in_waves(algorithm: Algorithm, population: Population) -> Estimate:
    settings = population.settings
    estimate = await algorithm(population)
    if not (settings.settle or settings.more):
        return estimate
    if not settings.algorithm_traits.adds_particles:
        advice = f"Only {', '.join(IN_WAVES)} can add particles, so {settings.algorithm} ran them all."
        population.advise("waves", advice, code="no-effect")
        return estimate
    if settings.settle:
        await _until_settled(algorithm, population, settings.settle)
    for size in settings.more:
        population.begin_group(size)
        await algorithm(population)
    # A run that stops when its weights look good would overstate their mean.
    if estimate.log_evidence is None or settings.settle:
        return Estimate()
    return Estimate(log_mean([particle.weight for particle in population.particles]))


async def _until_settled(algorithm: Algorithm, population: Population, wanted: float) -> None:
    enough_otherwise = math.inf
    while room := population.settings.particles - len(population.particles):
        await population.merge()
        conclusion, count = population.conclusion(), len(population.particles)
        needed = _needed_to_be_out_of_reach(population, conclusion, room)
        if (conclusion.settled or 0) >= wanted or needed <= 0:
            break
        if _chance_that_a_vote_turns(population, conclusion, room) < _NEGLIGIBLE * (1 - wanted):
            break
        if count < enough_otherwise and _would_be_settled_but_for_the_best(population, wanted):
            enough_otherwise = count
        population.begin_group(min(_next_wave(population, conclusion, wanted), needed, room))
        await algorithm(population)
    if len(population.particles) >= 2 * enough_otherwise and _would_be_settled_but_for_the_best(population, wanted):
        population.advise(
            "best score",
            f"The run went on after {enough_otherwise} particles only because a later one might have scored 0, while "
            f"the best so far has {population.best_seen:.3g}. If no particle can score much higher than that, say so "
            "with --best-score, and the run will stop sooner.",
            code="best-score",
        )


def _would_be_settled_but_for_the_best(population: Population, wanted: float) -> bool:
    outlook = population.outlook
    if population.stated_best is not None or not population.best_seen < outlook.best_score == 0:
        return False
    return (population.conclusion(outlook._replace(best_score=population.best_seen)).settled or 0) >= wanted


def _needed_to_be_out_of_reach(population: Population, conclusion: Conclusion, room: int) -> int:
    """The fewest further particles after which the rest could not change the leader, were all to go its way."""
    outlook, samples = population.outlook, [each for each in population.samples() if each.log_weight > -math.inf]
    if not conclusion.distribution or outlook.best_score == math.inf or (population.ancestry and outlook.scores_rise):
        return room
    first, second = [*(answer.probability for answer in conclusion.distribution), 0.0][:2]
    # In particles that have the best score.
    lead = (first - second) * (1 - conclusion.abstained) * math.exp(log_total_of(samples) - outlook.best_score)
    return math.floor((room - lead) / 2 + 1e-9) + 1


def _chance_that_a_vote_turns(population: Population, conclusion: Conclusion, room: int) -> float:
    """That the runner-up draws level, if all the rest go to it or to the leader. It is 1 unless all weigh the best."""
    best = population.outlook.best_score
    is_a_vote = not population.ancestry and all(each.weight in (best, -math.inf) for each in population.particles)
    if not is_a_vote or not conclusion.distribution:
        return 1.0
    first, second = [*(answer.count for answer in conclusion.distribution), 0][:2]

    def log_beta(one: int, other: int) -> float:
        return math.lgamma(one + 1) + math.lgamma(other + 1) - math.lgamma(one + other + 2)

    def chance_of(won: int) -> float:
        ways = -math.log(room + 1) - log_beta(won, room - won)
        return math.exp(ways + log_beta(first + room - won, second + won) - log_beta(first, second))

    return math.fsum(map(chance_of, range(math.ceil((room + first - second) / 2), room + 1)))


def _next_wave(population: Population, conclusion: Conclusion, wanted: float) -> int:
    """The fewest that could settle it, if all agreed with the leader. A long run takes larger steps."""
    count, leader = len(population.particles), next(iter(conclusion.distribution), None)
    least = max(count // _GROWTH, 1)
    if population.ancestry:  # a small group gains little from resampling
        return max(least, _SMALLEST_SMC_GROUP, round(math.sqrt(population.settings.particles)))
    if leader is None:
        return max(least, first_wave(population.settings))
    samples, groups = population.samples(), population.groups
    like = max((s for s in samples if s.position in leader.particles), key=lambda sample: sample.log_weight)
    for size in range(least, least + 3):
        hoped = [Sample(count + index, like.result, like.log_weight, like.answer) for index in range(size)]
        grouped = groups and {**groups, **{sample.position: groups[like.position] for sample in hoped}}
        found = conclude([*samples, *hoped], grouped, count + size, resampled=False, outlook=population.outlook)
        if (found.settled or 0) >= wanted:
            return size
    return least + 3
