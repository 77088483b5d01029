"""Rejection sampling: accept each particle with probability exp(score), until N are accepted."""

import math

from ppdl.errors import PdlError, Problem
from ppdl.inference.population import Estimate, Population
from ppdl.inference.weights import log_mean
from ppdl.machine.particle import Particle

TRIES_PER_PARTICLE = 20


async def rejection_sampling(population: Population) -> Estimate:
    wanted = population.settings.particles
    max_tries = max(wanted, population.settings.max_tries or wanted * TRIES_PER_PARTICLE)
    draws: list[float] = []
    scores: dict[int, float] = {}

    def accept_or_reject(particle: Particle) -> None:
        if particle.score > 0:
            message = f"rejection needs total scores of at most 0, but one is {particle.score:g}"
            raise PdlError(Problem(message, hint="use --algo is, which takes any score"))
        scores[particle.position] = particle.score
        particle.score = 0.0 if draws[particle.position] < math.exp(particle.score) else -math.inf

    while True:
        # Drawn beforehand, so that the order in which particles finish decides nothing.
        draws += [population.rng.random() for _ in population.particles[len(draws) :]]
        await population.to_end(accept_or_reject)
        accepted = population.log_weights.count(0.0)
        # No more than are still needed, so that no try is paid for in vain.
        further = min(wanted - accepted, max_tries - len(draws))
        if not further:
            break
        population.add(further)

    if accepted < wanted and population.errors.total() < len(draws):
        shortfall = f"{accepted} of {wanted} particles were accepted in {len(draws)} tries"
        if not accepted:
            raise PdlError(Problem(shortfall, hint="raise --max-tries, or use --algo is"))
        population.advise("rejection", f"Only {shortfall}. Raise --max-tries, or use --algo is.", code="few-accepted")
    tries = [(scores.get(position, -math.inf), weight == 0) for position, weight in enumerate(population.log_weights)]
    return Estimate(_log_evidence(tries, stopped_by_success=accepted == wanted))


def _log_evidence(tries: list[tuple[float, bool]], stopped_by_success: bool) -> float:
    """The mean weight. Stopping at a success would flatter it, so one accepted try is left out, a share of each."""
    accepted = sum(is_accepted for _, is_accepted in tries)
    if not stopped_by_success or accepted == len(tries):
        return log_mean([score for score, _ in tries])
    kept = math.log(1 - 1 / accepted) if accepted > 1 else -math.inf
    scores = [score + kept if is_accepted else score for score, is_accepted in tries]
    return log_mean(scores) + math.log(len(tries) / (len(tries) - 1))
