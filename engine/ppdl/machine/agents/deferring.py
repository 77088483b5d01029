"""Actions that a particle records in place of doing them. Only those of the answer that is applied are carried out."""

import dataclasses
from typing import Any, Protocol

from ppdl.basics.actions import Action
from ppdl.basics.values import portable
from ppdl.machine.strand import Strand

ACCEPTED = "Accepted. It will be carried out when this conversation has ended, so its effect cannot be seen yet."


class Work(Protocol):
    """What an action does, with the values that it needs. Each kind is a named tuple, so that it can be copied."""

    async def carry_out(self, strand: Strand, /) -> Any: ...


class Deferred:
    """An action as it is shown, and its work. All copies of a particle share it, so it is never changed."""

    __slots__ = ("_folder", "action", "work")

    def __init__(self, action: Action, work: Work, folder: str) -> None:
        """`folder` is that which the paths in `work` lead into."""
        self.action = action
        self.work = work
        self._folder = folder

    async def carry_out(self, strand: Strand) -> Any:
        """Its paths lead into the strand's folder now."""
        move = (self._folder, strand.identity.folder) if self._folder else None
        return await strand.runtime.copier(move).value(self.work).carry_out(strand)


def defer(strand: Strand, action: Action, work: Work) -> Action:
    """Records the work with its values as they are now. Gives the action as it is shown and voted on."""
    runtime = strand.runtime
    action = dataclasses.replace(action, arguments=runtime.scratch.as_sent(portable(action.arguments)))
    strand.deferred += (Deferred(action, runtime.copy(work), strand.identity.folder),)
    return action
