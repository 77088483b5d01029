"""The `factor` block."""

import math
from typing import Any

from ppdl.basics.notes import note_of
from ppdl.basics.values import portable
from ppdl.errors import quoted
from ppdl.events.types import FactorScored
from ppdl.language.source import Place
from ppdl.language.syntax import Block, Factor
from ppdl.machine.expressions import evaluate
from ppdl.machine.failures import RuledOut
from ppdl.machine.gates import before_effect
from ppdl.machine.stepper import AtFactor, runs
from ppdl.machine.strand import Strand

_ROUNDING = 1e-9


@runs(Factor)
async def factor(strand: Strand, block: Block, body: Factor) -> Any:
    if strand.runtime.scoring:
        was_for_score, strand.for_score = strand.for_score, True
        try:
            score = as_score(await evaluate(strand, body.score), block.place)
            note = await evaluate(strand, body.note) if body.note else None
            await before_effect(strand)
        finally:
            strand.for_score = was_for_score
        add_score(strand, score, block.place, body.label, note)
    return pause_with(strand, "") if body.resample else ""


def as_score(value: Any, place: Place) -> float:
    try:
        score = float(value)
    except (TypeError, ValueError, OverflowError):
        raise place.error(f"a factor must be a number, not {quoted(value)}") from None
    if math.isnan(score) or score == math.inf:
        raise place.error(
            f"a factor cannot be {score}", "a score is a log weight: finite, or -inf to rule a particle out"
        )
    return score


def add_score(strand: Strand, score: float, place: Place, label: str, note: Any = None) -> None:
    if strand.total + score == math.inf:
        raise place.error("the particle's score overflows to inf")
    strand.score += score
    strand.runtime.scores_rise |= score > _ROUNDING
    if strand.runtime.bus.listening:
        told = None if note is None else note_of(portable(note))
        strand.emit(FactorScored, position=place.position, label=label, score=score, total=strand.total, note=told)
    is_paying = score == -math.inf and not all(job.task.done() for job in strand.jobs)
    if is_paying and not strand.runtime.finishes_ruled_out:
        raise RuledOut


def pause_with(strand: Strand, value: Any) -> Any:
    """Only the outermost strand can be copied; an inner one leaves its score for the next factor out there."""
    return value if strand.nesting else AtFactor(value)
