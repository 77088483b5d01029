"""The warnings that say under which assumptions a run's figures hold."""

import math

from ppdl.inference import Population
from ppdl.inference.outlook import misleading
from ppdl.inference.weights import log_sum
from ppdl.machine.runtime import Runtime


def warn_of_assumptions(runtime: Runtime, population: Population) -> None:
    if population.reading == "ranking" or population.best_seen == -math.inf or len(population.particles) < 2:
        return
    advise, outlook, best = runtime.bus.advise, population.outlook, population.best_seen
    if outlook.best_score == math.inf and not population.steered:
        stated = population.stated_best
        cause = (
            "Some scores are above 0" if stated is None else f"A score of {best:.4g} beats the stated best, {stated:g}"
        )
        advise(
            "best score",
            f"{cause}, so the run cannot know whether a far better particle could still come. State the best total "
            "score with --best-score, or with the variable pdl_best_score.",
            code="best-score",
        )
    log_total = log_sum([particle.weight for particle in population.particles if particle.state == "finished"])
    if lost := misleading(outlook.lost, len(population.particles), log_total, best):
        advise(
            "misled",
            f"Early factors may have misled this run: resampling dropped {lost.count} of its particles at a score of "
            f"up to {lost.score:.3g}, and the survivors then fell to {best:.3g} or lower. Try --algo is, or make the "
            "early factors smaller.",
            code="misled",
        )
    if runtime.sampled_once:
        advise(
            "sampled once",
            f'{runtime.sampled_once}: this sample is drawn under "once", so the figures hold only given what it drew. '
            "Run again with another seed to see how much that matters.",
            code="sampled-once",
        )
