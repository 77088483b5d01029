"""Fits a calibration to rows that are known to be right or wrong, by Newton's method."""

import math
from collections.abc import Sequence
from operator import mul

from ppdl.basics.calibration import Calibration, Scale, Signs, logistic

# A standard normal prior on the weight of each standardised sign, so that a few rows cannot make it huge.
_SHRINKAGE = 1.0
_SHRINKAGE_OF_THE_INTERCEPT = 0.05
_MOST_ROUNDS = 25
_LONGEST_STEP = 2.0


def fit(signs: Sequence[Signs], rights: Sequence[bool]) -> Calibration:
    raw = list(zip(*(each.values for each in signs), strict=True))
    scales = tuple(map(_scale_of, raw))
    columns = [[1.0] * len(signs)]
    columns += [list(map(scale.standardised, values)) for scale, values in zip(scales, raw, strict=True)]
    weights = [0.0] * len(columns)
    for _ in range(_MOST_ROUNDS):
        step = _newton_step(columns, rights, weights)
        size = max(map(abs, step))
        if size < 1e-6:
            break
        weights = [weight + move * min(_LONGEST_STEP / size, 1) for weight, move in zip(weights, step, strict=True)]
    return Calibration(scales, tuple(weights))


def _scale_of(values: Sequence[float | None]) -> Scale:
    known = [value for value in values if value is not None]
    if not known or max(known) - min(known) < 1e-9:
        return Scale()
    mean = math.fsum(known) / len(known)
    deviation = math.sqrt(math.fsum((value - mean) ** 2 for value in known) / len(known))
    return Scale(mean, deviation, min(known), max(known))


def _newton_step(columns: list[list[float]], rights: Sequence[bool], weights: list[float]) -> list[float]:
    chances = [logistic(_dot(weights, row)) for row in zip(*columns, strict=True)]
    errors = [right - chance for right, chance in zip(rights, chances, strict=True)]
    variances = [chance * (1 - chance) for chance in chances]
    equations = []
    for index, column in enumerate(columns):
        shrinkage = _SHRINKAGE if index else _SHRINKAGE_OF_THE_INTERCEPT
        weighed = list(map(mul, column, variances))
        curvature = [_dot(weighed, other) for other in columns]
        curvature[index] += shrinkage
        equations.append([*curvature, _dot(column, errors) - shrinkage * weights[index]])
    return _solved(equations)


def _dot(one: Sequence[float], other: Sequence[float]) -> float:
    return float(sum(map(mul, one, other)))


def _solved(equations: list[list[float]]) -> list[float]:
    """Each ends with its right side. The matrix is positive definite, so elimination needs no pivoting."""
    for index in range(len(equations)):
        pivot = [value / equations[index][index] for value in equations[index]]
        equations = [[own - row[index] * lead for own, lead in zip(row, pivot, strict=True)] for row in equations]
        equations[index] = pivot
    return [row[-1] for row in equations]
