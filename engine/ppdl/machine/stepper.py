"""The machine's loop. A step enters a block or resumes a frame, so depth costs no Python stack."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, TypeVar

from ppdl.language.syntax import Block, Syntax
from ppdl.machine.failures import AboutToSample, ProgramError, failure_of
from ppdl.machine.lazy import whole
from ppdl.machine.strand import Attempt, Strand

MAX_NESTED_STRANDS = 400
_STEPS_PER_TURN = 256

Handler = TypeVar("Handler", bound=Callable[..., Awaitable[Any]])
HANDLERS: dict[type[Syntax], Callable[..., Awaitable[Any]]] = {}
"""For each kind of body: takes the strand, the block and the body, and gives the next block or a value."""


class AtFactor(NamedTuple):
    """The strand stands at a factor, and will go on with this value."""

    value: Any


class AtSample(NamedTuple):
    """The strand is about to draw a sample, and will go on with this step."""

    value: Any


class Failed(NamedTuple):
    """What a frame that `catches` an error is resumed with."""

    error: ProgramError


def runs(kind: type[Syntax]) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        HANDLERS[kind] = handler
        return handler

    return register


async def drive(strand: Strand, step: Any) -> Any:
    """Run until the stack is empty, or the strand pauses at a factor or before a sample."""
    enter = HANDLERS[Block]
    may_pause = strand.identity.is_due and not strand.nesting
    while True:
        for _ in range(_STEPS_PER_TURN):
            if may_pause:
                before, strand.attempt = strand.mark(), Attempt(strand.scope)
            try:
                if type(step) is Block:
                    step = await enter(strand, step)
                elif type(step) is AtFactor or strand.stack is None:
                    return step
                else:
                    frame, strand.stack = strand.stack.frame, strand.stack.below
                    step = await frame.resume(strand, step)
            except AboutToSample:
                if not may_pause:
                    raise
                strand.go_back_to(before)
                return AtSample(step)
            except Exception as error:
                step = _unwind(strand, failure_of(error, strand.place, strand.link))
        await asyncio.sleep(0)  # a loop that never waits must still let the others run, and be stoppable


def _unwind(strand: Strand, error: ProgramError) -> Failed:
    while strand.stack:
        catches = getattr(strand.stack.frame, "catches", None)
        if catches and catches(error):
            return Failed(error)
        strand.stack = strand.stack.below
    raise error from None


async def run_inside(outer: Strand, begin: Callable[[Strand], Awaitable[Any]]) -> Any:
    """Run something to its end while an expression or Python code waits for it."""
    if outer.nesting >= MAX_NESTED_STRANDS:
        message = f"calls from expressions and Python are nested deeper than the limit of {MAX_NESTED_STRANDS}"
        raise outer.place.error(message, 'a "call" block can go much deeper')
    strand = outer.inner()
    strand.guard += 1  # the caller may catch its failures, like a fallback
    guard = strand.guard

    async def work() -> Any:
        value = await whole(await drive(strand, await begin(strand)))
        await strand.settle()
        outer.deferred += strand.deferred
        return value

    try:
        return await outer.spawn(work())  # a task of its own keeps recursion off the Python stack
    except ProgramError as error:
        raise (error.routed_to(None) if error.guard == guard else error) from None
    finally:
        strand.release()
        outer.score += strand.score
