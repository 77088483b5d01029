"""Resampling schemes. Each draws as many ancestors as there are weights, in proportion to those weights."""

import bisect
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from random import Random


def systematic(weights: Sequence[float], rng: Random) -> list[int]:
    """Evenly spaced points with one random offset: the least noise."""
    offset = rng.random()
    return _at_in_order_of_weight(weights, rng, ((index + offset) / len(weights) for index in range(len(weights))))


def stratified(weights: Sequence[float], rng: Random) -> list[int]:
    """One random point in each of N equal strata."""
    points = ((index + rng.random()) / len(weights) for index in range(len(weights)))
    return _at_in_order_of_weight(weights, rng, points)


def multinomial(weights: Sequence[float], rng: Random) -> list[int]:
    """Independent draws, as in the paper."""
    return _at(weights, (rng.random() for _ in weights))


def residual(weights: Sequence[float], rng: Random) -> list[int]:
    """The whole part of each expected count for certain, and independent draws for the rest."""
    expected = [weight * len(weights) for weight in weights]
    # The margin keeps 49 × (1/49), which is a hair under 1, from counting as 0.
    counts = [int(count + 1e-9) for count in expected]
    certain = [index for index, count in enumerate(counts) for _ in range(count)]
    rest = [max(0.0, share - count) for share, count in zip(expected, counts, strict=True)]
    return certain + _at(rest, (rng.random() for _ in range(len(weights) - len(certain))))


def _at_in_order_of_weight(weights: Sequence[float], rng: Random, points: Iterable[float]) -> list[int]:
    """Evenly spaced points would beat against any pattern in the particles' positions, so ties are shuffled."""
    order = sorted(rng.sample(range(len(weights)), len(weights)), key=weights.__getitem__)
    return [order[place] for place in _at([weights[index] for index in order], points)]


def _at(weights: Sequence[float], points: Iterable[float]) -> list[int]:
    edges = list(itertools.accumulate(weights))
    last = bisect.bisect_left(edges, edges[-1])  # rounding must never pick a particle that has no weight
    return [min(bisect.bisect_right(edges, point * edges[-1]), last) for point in points]


def in_place(ancestors: Sequence[int]) -> list[int]:
    """The same ancestors, ordered so that each survivor keeps its position."""
    counts = Counter(ancestors)
    copies = (index for index in sorted(counts) for _ in range(counts[index] - 1))
    return [index if index in counts else next(copies) for index in range(len(ancestors))]


SCHEMES: dict[str, Callable[[Sequence[float], Random], list[int]]] = {
    scheme.__name__: scheme for scheme in (systematic, multinomial, stratified, residual)
}
