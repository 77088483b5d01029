"""Runs a child for its value alone: a definition, a model's input, the text of some code."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from ppdl.language.syntax import Block
from ppdl.machine.state import Context, Scope
from ppdl.machine.strand import Strand


def aside(strand: Strand, parent: Block, child: Block, then: Callable[[Strand, Any], Awaitable[Any]]) -> Block:
    """The child's definitions and messages are dropped. Copies share `then`, so it may hold only syntax."""
    strand.push(_Aside(parent, then, strand.scope, strand.context))
    return child


class _Aside(NamedTuple):
    parent: Block
    then: Callable[[Strand, Any], Awaitable[Any]]
    scope: Scope
    context: Context

    @property
    def drops_context(self) -> bool:
        return True

    async def resume(self, strand: Strand, value: Any) -> Any:
        strand.scope, strand.context, strand.place = self.scope, self.context, self.parent.place
        return await self.then(strand, value)

    def costly(self) -> bool:
        return self.parent.costly
