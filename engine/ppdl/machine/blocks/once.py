"""A block with `once: true`. The first particle to reach it starts it for the whole run, and all get what it gave."""

import math
from typing import Any, NamedTuple

from ppdl.language.syntax import Block, Once, names_read_in
from ppdl.machine.agents.deferring import Deferred
from ppdl.machine.copies.kinds import ATOMS
from ppdl.machine.failures import ProgramError, RuledOut
from ppdl.machine.lazy import Job, whole
from ppdl.machine.state import Message, Scope
from ppdl.machine.stepper import drive, runs
from ppdl.machine.strand import Strand, strand_of_the_run


class _Given(NamedTuple):
    value: Any
    defined: dict[str, Any]
    messages: list[Message]
    score: float
    read: dict[str, Any]
    deferred: tuple[Deferred, ...]


@runs(Once)
async def once(strand: Strand, block: Block, body: Once) -> Any:
    runtime = strand.runtime
    if block not in runtime.once:
        if strand.total == -math.inf and not runtime.finishes_ruled_out:
            raise RuledOut
        await strand.catch_up()  # one particle's failure must not become that of all
    if block not in runtime.once:
        runtime.once[block] = Job(_run(strand, body.body, len(runtime.once)), guard=0)
        runtime.track(runtime.once[block].task)
    try:
        given: _Given = await runtime.once[block].result()
    except ProgramError as error:
        raise (error if error.guard == -1 else error.routed_to(None)) from None
    for name, value in given.read.items():
        if type(own := strand.scope.get(name)) in ATOMS and own != value:
            advice = (
                f'{block.place.position}: this runs once, but reads "{name}", which differs from one use to another.'
            )
            runtime.bus.advise(f"once at {block.place.position}", advice, code="shared-state")
    value, defined = runtime.copy((given.value, given.defined))
    strand.scope, strand.context = Scope(strand.scope | defined), strand.context.plus(given.messages)
    strand.score += given.score
    strand.deferred += tuple(each for each in given.deferred if each not in strand.deferred)
    return value


async def _run(first: Strand, block: Block, number: int) -> _Given:
    strand = strand_of_the_run(first.runtime, block.place, number)
    start = strand.scope = first.runtime.copy(first.scope)
    strand.context, strand.role, strand.link, strand.for_score = first.context, first.role, first.link, first.for_score
    strand.volatile = first.volatile
    before, read = first.context.length, {name: start[name] for name in names_read_in(block) if name in start}
    try:
        value = await whole(await drive(strand, block))
        await strand.settle()
    finally:
        strand.release()
    defined = {
        name: await whole(each) for name, each in strand.scope.items() if name not in start or start[name] is not each
    }
    read = {name: await whole(each) for name, each in read.items() if name not in defined}
    plain = {name: each for name, each in read.items() if type(each) in ATOMS}
    return _Given(value, defined, strand.context.messages(before), strand.score, plain, strand.deferred)
