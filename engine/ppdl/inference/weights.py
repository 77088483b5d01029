"""Arithmetic on weights, done in log space so that a score of -1e6 is no problem."""

import math
from collections.abc import Sequence


def normalised(log_weights: Sequence[float]) -> list[float]:
    """Weights that sum to 1, or all zeros where there is no weight."""
    top = max(log_weights, default=-math.inf)
    if top == -math.inf:
        return [0.0] * len(log_weights)
    weights = [math.exp(weight - top) for weight in log_weights]
    total = math.fsum(weights)
    return [weight / total for weight in weights]


def log_sum(log_weights: Sequence[float]) -> float:
    return log_mean(log_weights) + math.log(len(log_weights) or 1)


def log_mean(log_weights: Sequence[float]) -> float:
    top = max(log_weights, default=-math.inf)
    if top == -math.inf:
        return top
    return top + math.log(math.fsum(math.exp(weight - top) for weight in log_weights) / len(log_weights))


def effective_sample_size(log_weights: Sequence[float]) -> float:
    """How many equally weighted particles these are worth."""
    top = max(log_weights, default=-math.inf)
    if top == -math.inf:
        return 0.0
    weights = [math.exp(weight - top) for weight in log_weights]
    return math.fsum(weights) ** 2 / math.fsum(weight * weight for weight in weights)
