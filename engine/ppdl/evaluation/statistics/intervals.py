"""The confidence interval of a mean of paired differences."""

import math
import statistics
from collections.abc import Sequence

_Z = 1.959964
_SMALL_T = (12.706, 4.303, 3.182, 2.776, 2.571)


def confidence_interval(differences: Sequence[float]) -> tuple[float, float] | None:
    """Student's t, at 95 %."""
    count = len(differences)
    if count < 2:
        return None
    mean, freedom = statistics.fmean(differences), count - 1
    spread = math.sqrt(math.fsum((difference - mean) ** 2 for difference in differences) / freedom)
    if spread < 1e-12:
        # Rows that all agree do not prove that none would differ: up to this share of rows may go unseen.
        unseen = 1 - 0.025 ** (1 / count)
        return mean - unseen * (1 + mean), mean + unseen * (1 - mean)
    margin = _t_quantile(freedom) * spread / math.sqrt(count)
    return max(mean - margin, -1.0), min(mean + margin, 1.0)


def _t_quantile(freedom: int) -> float:
    if freedom <= len(_SMALL_T):
        return _SMALL_T[freedom - 1]
    terms = (
        (_Z**3 + _Z) / 4,
        (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / 96,
        (3 * _Z**7 + 19 * _Z**5 + 17 * _Z**3 - 15 * _Z) / 384,
    )
    return _Z + math.fsum(term / freedom**power for power, term in enumerate(terms, 1))
