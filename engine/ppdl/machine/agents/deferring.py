"""Actions that a particle records in place of doing them. Only the winner's are carried out."""

import dataclasses
from collections.abc import Awaitable, Callable
from typing import Any

from ppdl.basics.actions import Action
from ppdl.basics.values import portable
from ppdl.machine.strand import Strand

ACCEPTED = "Accepted. It will be carried out when this conversation has ended, so its effect cannot be seen yet."


class Deferred:
    """All copies of a particle share it, so it is never changed."""

    __slots__ = ("_carry_out", "_folder", "_held", "action")

    def __init__(
        self, action: Action, carry_out: Callable[[Strand, Any], Awaitable[Any]], held: Any, folder: str
    ) -> None:
        self.action = action
        self._carry_out, self._held, self._folder = carry_out, held, folder

    async def carry_out(self, strand: Strand) -> Any:
        """Its paths lead into the strand's folder now."""
        move = (self._folder, strand.identity.folder) if self._folder else None
        return await self._carry_out(strand, strand.runtime.copier(move).value(self._held))


def defer(strand: Strand, action: Action, carry_out: Callable[[Strand, Any], Awaitable[Any]], held: Any) -> Action:
    """`held` is what `carry_out` will be given, as it is now. Gives the action as it is shown and voted on."""
    runtime = strand.runtime
    action = dataclasses.replace(action, arguments=runtime.scratch.as_sent(portable(action.arguments)))
    strand.deferred += (Deferred(action, carry_out, runtime.copy(held), strand.identity.folder),)
    return action
