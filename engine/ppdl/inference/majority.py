"""Majority voting: every particle has the same weight, so no factor is evaluated and no judge is paid."""

from ppdl.inference.population import Estimate, Population


async def majority_voting(population: Population) -> Estimate:
    population.ignore_factors()
    await population.to_end()
    return Estimate()
