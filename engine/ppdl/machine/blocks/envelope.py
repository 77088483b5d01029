"""The fields that every block has, in the order in which they act."""

from functools import partial
from typing import Any, NamedTuple

from ppdl.basics.values import portable
from ppdl.events.types import BlockEntered, VariableDefined
from ppdl.language.expressions import Constant
from ppdl.language.source import Place
from ppdl.language.syntax import Block, Data
from ppdl.machine.blocks.aside import aside
from ppdl.machine.blocks.attempts import attempt, guarded
from ppdl.machine.blocks.contributions import contribute
from ppdl.machine.blocks.scoring import can_be_put_off, put_off, run_for_score
from ppdl.machine.lazy import WAITER, Lazy, whole
from ppdl.machine.state import Context
from ppdl.machine.stepper import runs
from ppdl.machine.strand import Strand

_ANNOUNCED = frozenset({"model", "agent", "check", "code", "args", "call", "factor", "read", "data", "get", "map"})


@runs(Block)
async def enter(strand: Strand, block: Block, defined: int = 0) -> Any:
    if defined < len(block.defs):
        definition = aside(strand, block, block.defs[defined][1], partial(_after_definition, block, defined))
        if definition in strand.runtime.for_score:
            run_for_score(strand, definition)
        return definition
    return await _after_defs(strand, block)


async def _after_definition(block: Block, index: int, strand: Strand, value: Any) -> Any:
    name, definition = block.defs[index]
    _define(strand, name, value, definition)
    return await enter(strand, block, index + 1)


async def _after_defs(strand: Strand, block: Block) -> Any:
    strand.place = block.place
    if strand.runtime.pace.name == "paused":
        await strand.runtime.pace.before_work()
    if strand.runtime.bus.listening and block.kind in _ANNOUNCED and not _is_constant(block):
        strand.emit(BlockEntered, position=block.place.position, kind=block.kind)
    if block.role or block.name or block.contribute is not None or block.volatile:
        strand.push(_Finish(block, strand.role, strand.context, strand.volatile))
        strand.volatile += tuple(pattern for pattern in block.volatile if pattern not in strand.volatile)
        strand.role = block.role or strand.role
    if block in strand.runtime.put_off and can_be_put_off(strand, block):
        return put_off(strand, block, _run_body)
    return await _run_body(strand, block)


async def _run_body(strand: Strand, block: Block) -> Any:
    if block.fallback or block.retry is not None or block.expectations:
        return await guarded(strand, block)
    return await attempt(strand, block)


def _is_constant(block: Block) -> bool:
    return isinstance(block.body, Data) and isinstance(block.body.value, Constant)


class _Finish(NamedTuple):
    block: Block
    role: str
    context: Context
    volatile: tuple[str, ...]

    async def resume(self, strand: Strand, value: Any) -> Any:
        block = self.block
        strand.place = block.place
        if block.name:
            _define(strand, block.name, value, block)
        if block.contribute is not None:
            value = await contribute(strand, block.contribute, value, self.context)
        strand.role, strand.volatile = self.role, self.volatile
        return value


def _define(strand: Strand, name: str, value: Any, block: Block) -> None:
    strand.scope = strand.scope.plus(name, value)
    bus = strand.runtime.bus
    if isinstance(value, str):
        bus.secrets.learn(value, name)
    is_local = strand.link and strand.link.own_scope
    if bus.listening and not is_local and block.kind not in ("function", "import", "aggregator"):
        _announce(strand, name, value, block.place)


def _announce(strand: Strand, name: str, value: Any, place: Place) -> None:
    bus, particle, step = strand.runtime.bus, strand.identity.position, strand.identity.step

    def emit(known: Any) -> None:
        shown = portable(known)
        bus.secrets.learn(shown, name)
        bus.emit(VariableDefined, particle=particle, step=step, name=name, value=shown, position=place.position)

    async def emit_when_known(snapshot: Any) -> None:
        WAITER.set("listener")
        try:
            known = await whole(snapshot)
        except BaseException:
            return  # the particle reports it
        emit(known)

    if isinstance(value, Lazy):
        # No job of the strand's: a listener must not change how the program runs.
        strand.spawn(emit_when_known(strand.runtime.copy(value)))
    else:
        emit(value)
