"""Importance sampling: particles run to the end independently, and each weighs exp(score)."""

from ppdl.inference.population import Estimate, Population
from ppdl.inference.weights import log_mean


async def importance_sampling(population: Population) -> Estimate:
    await population.to_end()
    return Estimate(log_mean(population.log_weights))
