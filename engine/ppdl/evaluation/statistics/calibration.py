"""Do the factors help? Worked out from the recorded `is` runs, since resampled particles are a biased sample."""

import itertools
import math
import statistics
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from ppdl.evaluation.cells import Cell
from ppdl.evaluation.plan import Variant
from ppdl.evaluation.tally import Tally

_SIZES = (0.03, 0.1, 0.3, 0.6, 1, 2, 3, 6, 10, 30)
_ROUNDS = 3
_MOST_FITTED = 1000
# Draws the weights towards 0, so that a few rows cannot make them huge.
_SHRINKAGE = 0.01


@dataclass(frozen=True, slots=True)
class FactorReport:
    factor: str
    place: str
    model: str | None
    auc: float | None
    """The chance that a right particle outscores a wrong one. None without both kinds."""
    auc_within_rows: float | None
    """The same for two particles of one row, which is the comparison that inference makes."""
    weight: float | None
    held_out_rows: int
    accuracy_as_written: float | None
    accuracy_fitted: float | None
    """On the held-out rows, with the weights of all factors applied together."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


class _Particle(NamedTuple):
    answer: int
    right: bool
    scores: tuple[float, ...]


def factor_reports(tally: Tally) -> list[FactorReport]:
    # Where runs end early, those that were left whole are the ones that found no answer.
    if tally.scope.stops_early:
        return []
    reports = []
    for model in tally.scope.models:
        variants = [each for each in tally.scope.listed if each == Variant("is", each.particles, model)]
        if variants:
            reports += _reports(tally, max(variants, key=lambda variant: variant.particles))
    return reports


def _reports(tally: Tally, variant: Variant) -> list[FactorReport]:
    def cells(half: int | None = None) -> Iterator[Cell]:
        """Read anew each time, so that they need not all be held."""
        return (cell for cell in tally.cells_of(variant) if not cell.partial and half in (None, cell.row % 2))

    names = list(dict.fromkeys(score.factor for cell in cells() for draw in cell.draws for score in draw.scores))
    if not names:
        return []

    def rows(half: int | None = None) -> Iterator[list[_Particle]]:
        return (_particles(cell, names) for cell in cells(half))

    # Only a row with right and wrong particles says anything about the weights.
    mixed = (row for row in map(_alive, rows(0)) if len({particle.right for particle in row}) == 2)
    fitted_on = list(itertools.islice(mixed, _MOST_FITTED))
    weights = _fit(fitted_on, len(names)) if fitted_on else None
    as_written = _accuracy(rows(1), [1.0] * len(names))
    fitted = _accuracy(rows(1), weights)
    held_out = len({cell.row for cell in cells(1)})
    return [
        FactorReport(
            name.rpartition(" ")[2],
            name.rpartition(" ")[0].rpartition(":")[0],
            variant.model,
            *_aucs(rows(), index),
            weights[index] if weights else None,
            held_out,
            as_written,
            fitted,
        )
        for index, name in enumerate(names)
    ]


def _particles(cell: Cell, names: list[str]) -> list[_Particle]:
    """A factor that a particle never met gave it 0."""
    particles = []
    for draw in cell.draws:
        if draw.answer is not None:
            given = {score.factor: score.value for score in draw.scores}
            scores = tuple(given.get(name, 0.0) for name in names)
            particles.append(_Particle(draw.answer, cell.is_right(draw.answer), scores))
    return particles


def _alive(row: list[_Particle]) -> list[_Particle]:
    """A score of -inf rules a particle out, whatever the weights."""
    return [particle for particle in row if -math.inf not in particle.scores]


def _aucs(rows: Iterable[list[_Particle]], factor: int) -> tuple[float | None, float | None]:
    all_right, all_wrong, wins, pairs = array("d"), array("d"), 0.0, 0
    for row in rows:
        right, wrong = ([p.scores[factor] for p in row if p.right is side] for side in (True, False))
        wins, pairs = wins + _wins(right, wrong), pairs + len(right) * len(wrong)
        all_right.extend(right)
        all_wrong.extend(wrong)
    all_pairs = len(all_right) * len(all_wrong)
    return _wins(all_right, all_wrong) / all_pairs if all_pairs else None, wins / pairs if pairs else None


def _wins(right: Sequence[float], wrong: Sequence[float]) -> float:
    """A tie is half a win."""
    ordered = sorted(wrong)
    return sum(bisect_left(ordered, score) + bisect_right(ordered, score) for score in right) / 2


def _fit(rows: list[list[_Particle]], count: int) -> list[float]:
    """One factor at a time, it takes the weight that makes the right particles most probable."""
    spreads = [
        statistics.fmean(max(p.scores[index] for p in row) - min(p.scores[index] for p in row) for row in rows)
        for index in range(count)
    ]
    weights = [0.0 if spread else 1.0 for spread in spreads]

    def merit(tried: list[float]) -> float:
        penalty = _SHRINKAGE * sum((weight * spread) ** 2 for weight, spread in zip(tried, spreads, strict=True))
        return sum(_log_right_mass(row, tried) for row in rows) - penalty

    for _, index in itertools.product(range(_ROUNDS if count > 1 else 1), range(count)):
        if spreads[index]:
            sizes = [float(f"{sign * size / spreads[index]:.2g}") for size in _SIZES for sign in (1, -1)]
            candidates = ([*weights[:index], size, *weights[index + 1 :]] for size in (0.0, *sizes))
            weights = max(candidates, key=merit)
    return weights


def _masses(row: list[_Particle], weights: Sequence[float]) -> list[float]:
    totals = [sum(weight * score for weight, score in zip(weights, p.scores, strict=True)) for p in row]
    top = max(totals, default=0.0)
    return [math.exp(total - top) for total in totals]


def _log_right_mass(row: list[_Particle], weights: Sequence[float]) -> float:
    masses = _masses(row, weights)
    right = sum(mass for particle, mass in zip(row, masses, strict=True) if particle.right)
    return math.log(max(right / sum(masses), 1e-300))


def _accuracy(rows: Iterable[list[_Particle]], weights: Sequence[float] | None) -> float | None:
    if weights is None:
        return None
    right = count = 0
    for row in map(_alive, rows):
        by_answer: dict[tuple[int, bool], list[float]] = {}
        for particle, mass in zip(row, _masses(row, weights), strict=True):
            by_answer.setdefault((particle.answer, particle.right), []).append(mass)
        right += max(by_answer, key=lambda answer: math.fsum(by_answer[answer]), default=(0, False))[1]
        count += 1
    return right / count if count else None
