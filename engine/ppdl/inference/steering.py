"""What a user's hand does to a particle's weight."""

import math

from ppdl.basics.commands import Steer
from ppdl.events.types import Steered
from ppdl.inference.population import Population
from ppdl.inference.weights import log_mean


def steer(population: Population, command: Steer) -> None:
    """A particle that has moved on since the command was given is left alone."""
    particle = next((p for p in population.particles if p.position == command.particle), None)
    if particle is None or particle.score == -math.inf or (particle.state == "live" and not particle.waiting):
        return
    if command.action == "drop":
        particle.rule_out()
    elif population.settings.algorithm_traits.rejects:
        population.advise(
            "steering", "Rejection has no weights to raise: a particle can only be dropped.", code="no-effect"
        )
        return
    else:
        others = [other.score for other in population.particles if other is not particle]
        rest = log_mean(others) + math.log(len(others)) if others else -math.inf
        particle.score = max(particle.score + math.log(2), rest)
    population.steered = True
    particle.strand.emit(Steered, action=command.action, total=particle.score)
