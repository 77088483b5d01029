"""The confidence interval of a mean of paired differences between right and wrong."""

import math
import statistics
from collections.abc import Sequence

_Z = 1.959964
_CONTINUITY = 0.25
"""In rows. With it, a lead is clear for about the same counts as under the exact sign test."""


def confidence_interval(differences: Sequence[float]) -> tuple[float, float] | None:
    """Bonett and Price's, at 95 %: one row that turns right and one that turns wrong are added to those seen.

    Most rows do not differ at all, and then Student's t is far too narrow. A difference may be a mean over runs.
    """
    if len(differences) < 2:
        return None
    rows = [*differences, 1.0, -1.0]
    centre, mean = statistics.fmean(rows), statistics.fmean(differences)
    margin = _Z * math.sqrt(statistics.pvariance(rows) / len(rows)) + _CONTINUITY / len(rows)
    return max(min(centre - margin, mean), -1.0), min(max(centre + margin, mean), 1.0)
