"""What a strand must pass before it does something that cannot be taken back.

An effect waits for the earlier calls whose failure a handler would catch, since it must not happen if one fails. Any
other failure ends the particle, and then nothing that it did counts.

Where a resampling is due, a sample first hands the particle back to the algorithm. The step at hand is dropped, and is
taken again afterwards, which is sound as long as it has had no effect.
"""

import math

from ppdl.machine.draws import may_draw
from ppdl.machine.failures import AboutToSample, RuledOut, Unpaid
from ppdl.machine.strand import Strand


async def before_effect(strand: Strand) -> None:
    _commit(strand)
    await strand.catch_up(least_guard=1)


async def before_draw(strand: Strand) -> None:
    """Of a random number, which moves the particle's dice on."""
    before_sample(strand)
    await before_effect(strand)


def before_sample(strand: Strand) -> None:
    if (attempt := strand.identity.attempt) and attempt.can_be_dropped:
        attempt.is_dropped = True
        raise AboutToSample


def before_payment(strand: Strand) -> None:
    if strand.for_score and not strand.runtime.scoring:
        raise Unpaid
    if strand.total == -math.inf and not strand.runtime.finishes_ruled_out:
        raise RuledOut
    _commit(strand)


def _commit(strand: Strand) -> None:
    """This is the last moment at which the step can be dropped, so what is still to come has to be foreseen."""
    if (attempt := strand.identity.attempt) and attempt.can_be_dropped:
        if attempt.is_dropped or (attempt.code and not strand.for_score and may_draw(attempt.code, attempt.scope)):
            before_sample(strand)
        attempt.can_be_dropped = False
