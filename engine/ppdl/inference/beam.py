"""Beam search: at each factor, the better half by total score takes the places of the rest."""

import math

from ppdl.inference.population import Estimate, Population


async def beam_search(population: Population) -> Estimate:
    population.reading = "ranking"
    while await population.to_next_factor():
        if not population.has_work_left:
            population.skip_resampling("no work is left")
            continue
        scores = population.log_weights
        ranked = sorted(range(len(scores)), key=lambda position: -scores[position])
        best = [position for position in ranked[: math.ceil(len(scores) / 2)] if scores[position] > -math.inf]
        population.resample([best[index % len(best)] for index in range(len(scores))], keep_scores=True)
    return Estimate()
