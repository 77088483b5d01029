"""What a whole evaluation will take, by the rows that have been run."""

import math
import statistics
from dataclasses import asdict, dataclass
from typing import Any

from ppdl.evaluation.tally import Tally

SAMPLED_ROWS = 5


@dataclass(frozen=True, slots=True)
class Estimate:
    """It includes those rows."""

    sampled: int
    model_calls: int
    tokens: int
    cost: float | None
    seconds: float

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def sampled_rows(count: int) -> set[int]:
    """Spread out, since data sets are often sorted by subject or by difficulty."""
    return {(2 * part + 1) * count // (2 * SAMPLED_ROWS) for part in range(SAMPLED_ROWS)}


def estimate_of(tally: Tally, workers: int, most_at_once: int) -> Estimate | None:
    if not (done := len(tally.done)):
        return None
    paid, scale = tally.paid, tally.trials / done
    each = statistics.fmean(max(column.seconds[trial] for column in tally.columns.values()) for trial in tally.done)
    # The sampled rows ran together, so their time holds whatever waiting that caused.
    together = max(workers // max(variant.particles for variant in tally.columns), min(done, SAMPLED_ROWS))
    seconds = each * math.ceil(tally.trials / min(together, most_at_once))
    cost = paid.cost and paid.cost * scale
    return Estimate(done, round(paid.model_calls * scale), round(paid.tokens * scale), cost, seconds)
