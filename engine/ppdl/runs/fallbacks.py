"""Tells of the errors that fallbacks absorbed, which would otherwise pass for answers."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ppdl.errors import Position, Problem
from ppdl.report import Absorbed

if TYPE_CHECKING:
    from ppdl.machine.particle import Particle
    from ppdl.machine.runtime import Runtime

Counts = Mapping[tuple[Position | None, bool], tuple[Problem, int]]
"""By its place and whether a provider caused it: an error that a fallback took, and how many did."""

_MOST_WARNINGS = 5


def gravest_first(counts: Counts, met: Sequence[frozenset[Position | None]]) -> tuple[Absorbed, ...]:
    """`met` has, for each particle, the places of the errors that it met."""
    everywhere = frozenset.union(*met) if met and all(met) else frozenset()
    found = [
        Absorbed(problem, count, from_provider, by_all=position in everywhere)
        for (position, from_provider), (problem, count) in counts.items()
    ]
    return tuple(sorted(found, key=lambda each: (not each.from_provider, not each.by_all, -each.count, str(each))))


def warnings_of(absorbed: Sequence[Absorbed]) -> dict[str, str]:
    """By their topics. The gravest is last, since the screen shows that one first."""
    shown = reversed(absorbed[:_MOST_WARNINGS])
    return {f"fallback at {each.problem.position} {each.from_provider}": each.warning for each in shown}


def absorbed_in(runtime: "Runtime", particles: Sequence["Particle"]) -> tuple[Absorbed, ...]:
    counts = {kind: (error.problem, count) for kind, (error, count) in runtime.absorbed.items()}
    return gravest_first(counts, [particle.strand.identity.fell_back_at for particle in particles])


def warn_of(absorbed: Sequence[Absorbed], runtime: "Runtime") -> None:
    for topic, warning in warnings_of(absorbed).items():
        runtime.bus.advise(topic, warning, code="fallback")
