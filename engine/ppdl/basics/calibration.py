"""From what a run knows of its leading answer to the chance that this is right."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Signs:
    """None is a sign that is not known."""

    leader: float
    """The leading answer's probability."""
    failed: float | None = None
    """The share of the particles that failed, were ruled out or abstained."""
    log_evidence: float | None = None

    @property
    def values(self) -> tuple[float | None, ...]:
        return self.leader, self.failed, self.log_evidence


@dataclass(frozen=True, slots=True)
class Scale:
    """Of one sign, among the rows of a fit."""

    mean: float = 0.0
    deviation: float = 0.0
    lowest: float = 0.0
    highest: float = 0.0

    def standardised(self, value: float | None) -> float:
        """The fit knows nothing beyond the values that it saw, so it stops at their ends."""
        if value is None or not self.deviation:
            return 0.0
        return (min(max(value, self.lowest), self.highest) - self.mean) / self.deviation


@dataclass(frozen=True, slots=True)
class Calibration:
    """A logistic regression."""

    scales: tuple[Scale, ...]
    weights: tuple[float, ...]
    """The intercept, and then one for each sign."""
    warning: str = ""
    """Why it may not hold for the run that it is given to."""

    def chance_right(self, signs: Signs | None) -> float:
        """A run with no answer has no signs, and is not right."""
        if signs is None:
            return 0.0
        intercept, *weights = self.weights
        terms = zip(weights, self.scales, signs.values, strict=True)
        return logistic(intercept + sum(weight * scale.standardised(value) for weight, scale, value in terms))


def logistic(score: float) -> float:
    return (1 + math.tanh(score / 2)) / 2
