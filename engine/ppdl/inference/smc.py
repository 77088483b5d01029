"""Sequential Monte Carlo: after a factor, particles meet before their next sample, and the likelier are copied."""

import time

from ppdl.inference.population import Estimate, Population
from ppdl.inference.resampling import SCHEMES
from ppdl.inference.weights import effective_sample_size, log_mean, normalised

_NOTICED_SECONDS = 5
_MUCH_WAITING = 0.4


async def sequential_monte_carlo(population: Population) -> Estimate:
    settings = population.settings
    draw_ancestors = SCHEMES[settings.resampler]
    log_evidence, began = 0.0, time.monotonic()
    while await population.to_next_sample():
        log_weights = population.log_weights
        ess_share = effective_sample_size(log_weights) / len(log_weights)
        if settings.ess_threshold < 1 and ess_share >= settings.ess_threshold:
            population.skip_resampling("the ESS is above the threshold")
        else:
            log_evidence += log_mean(log_weights)
            population.resample(draw_ancestors(normalised(log_weights), population.rng))
    if (seconds := time.monotonic() - began) > _NOTICED_SECONDS and population.waited > _MUCH_WAITING * seconds:
        population.advise(
            "waiting", "Particles spent much of the time waiting for the slowest. Try --algo async-smc.", code="slow"
        )
    return Estimate(log_evidence + log_mean(population.log_weights))
