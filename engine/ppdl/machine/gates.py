"""What a strand must pass before it does something that cannot be taken back.

An effect waits for the earlier calls whose failure a handler would catch, since it must not happen if one fails. Any
other failure ends the particle, and then nothing that it did counts.

Where a resampling is due, a sample first hands the particle back to the algorithm. The step at hand is dropped, and is
taken again afterwards, which is sound as long as it has had no effect and has run no Python of the user's.
"""

import math

from ppdl.language.effects import DRAWING_WORDS
from ppdl.machine.draws import may_draw, words_in
from ppdl.machine.failures import AboutToSample, RuledOut
from ppdl.machine.strand import Strand


def minds_effects(strand: Strand) -> bool:
    """False where `before_effect` would do nothing, so that nobody need find out whether there will be one."""
    attempt = strand.attempt
    return bool(strand.guard or (attempt and attempt.can_be_dropped))


async def before_effect(strand: Strand) -> None:
    commit(strand)
    await strand.catch_up(least_guard=1)


async def before_draw(strand: Strand) -> None:
    """Of a random number, which moves the particle's dice on."""
    before_sample(strand)
    await before_effect(strand)


async def before_code(strand: Strand, text: str, draws: bool | None) -> None:
    """For a command or a cell. Unless its block says whether it draws, its words are all there is to go by."""
    if draws is None:
        draws = not DRAWING_WORDS.isdisjoint(words_in(text))
    strand.runtime.has_own_draws |= draws
    await (before_draw if draws else before_effect)(strand)


def note_sample(strand: Strand) -> None:
    if strand.lane[:1] == (-1,):  # it is under `once`
        strand.runtime.sampled_once = strand.runtime.sampled_once or strand.place.position


def before_sample(strand: Strand) -> None:
    note_sample(strand)
    attempt = strand.attempt
    if attempt and attempt.can_be_dropped:
        attempt.is_dropped = True
        raise AboutToSample
    if attempt and attempt.python_at and not strand.for_score:
        at = attempt.python_at
        strand.runtime.bus.advise(
            f"unforeseen draw at {at}",
            f"{at}: this block called a model where none was expected, so the particles were not resampled before "
            'it. The weights are still right. Put "draws: true" on the block to resample there.',
            code="unforeseen-draw",
        )


def before_model_call(strand: Strand) -> None:
    """A reply that only goes into a score is no sample of the program's."""
    if strand.for_score:
        note_sample(strand)
    else:
        before_sample(strand)


def before_payment(strand: Strand) -> None:
    if strand.total == -math.inf and not strand.runtime.finishes_ruled_out:
        raise RuledOut
    commit(strand)


def commit(strand: Strand) -> None:
    """From here on the step cannot be dropped, so a sample that is still to come in it has to be foreseen."""
    attempt = strand.attempt
    if attempt and attempt.can_be_dropped:
        if attempt.is_dropped or (attempt.code and not strand.for_score and may_draw(attempt.code, attempt.scope)):
            before_sample(strand)
        attempt.can_be_dropped = False
