"""The fields that every block has, in the order in which they act."""

from typing import Any, NamedTuple

from ppdl.events.types import BlockEntered, VariableDefined
from ppdl.language.expressions import Constant
from ppdl.language.source import Place
from ppdl.language.syntax import Block, Data
from ppdl.machine.blocks.attempts import attempt, guarded
from ppdl.machine.blocks.contributions import contribute
from ppdl.machine.lazy import Lazy, whole
from ppdl.machine.state import Context, Scope
from ppdl.machine.stepper import runs
from ppdl.machine.strand import Strand
from ppdl.values import portable

_ANNOUNCED = frozenset({"model", "code", "args", "call", "factor", "read", "data", "get", "map"})


@runs(Block)
async def enter(strand: Strand, block: Block) -> Any:
    if block.defs:
        strand.push(_Define(block, 0, strand.scope, strand.context))
        return block.defs[0][1]
    return await _after_defs(strand, block)


class _Define(NamedTuple):
    block: Block
    at: int
    scope: Scope
    context: Context

    @property
    def drops_context(self) -> bool:
        return True

    async def resume(self, strand: Strand, value: Any) -> Any:
        name, definition = self.block.defs[self.at]
        strand.scope, strand.context = self.scope, self.context
        _define(strand, name, value, definition)
        if self.at + 1 == len(self.block.defs):
            return await _after_defs(strand, self.block)
        strand.push(_Define(self.block, self.at + 1, strand.scope, self.context))
        return self.block.defs[self.at + 1][1]

    def costly(self) -> bool:
        return self.block.costly


async def _after_defs(strand: Strand, block: Block) -> Any:
    strand.place = block.place
    if strand.runtime.bus.listening and block.kind in _ANNOUNCED and not _is_constant(block):
        strand.emit(BlockEntered, position=block.place.position, kind=block.kind)
    if block.role or block.name or block.contribute is not None:
        strand.push(_Finish(block, strand.role, strand.context))
        strand.role = block.role or strand.role
    if block.fallback or block.retry is not None or block.expectations:
        return await guarded(strand, block)
    return await attempt(strand, block)


def _is_constant(block: Block) -> bool:
    return isinstance(block.body, Data) and isinstance(block.body.value, Constant)


class _Finish(NamedTuple):
    block: Block
    role: str
    context: Context

    async def resume(self, strand: Strand, value: Any) -> Any:
        block = self.block
        strand.place = block.place
        if block.name:
            _define(strand, block.name, value, block)
        if block.contribute is not None:
            value = await contribute(strand, block.contribute, value, self.context)
        strand.role = self.role
        return value

    def costly(self) -> bool:
        return False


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
