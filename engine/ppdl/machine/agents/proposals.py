"""What a finished particle would do to the world."""

import asyncio
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ppdl.basics.actions import Action
from ppdl.machine.agents.deferring import Deferred
from ppdl.machine.failures import failure_of
from ppdl.machine.strand import Strand

if TYPE_CHECKING:
    from ppdl.workspace.changes import Change


@dataclass(frozen=True, slots=True)
class Proposal:
    deferred: tuple[Deferred, ...] = ()
    changes: tuple["Change", ...] = ()
    diff: str | None = None
    folder: str = ""
    """The particle's own, in which its actions may need a file."""

    @property
    def actions(self) -> tuple[Action, ...]:
        return tuple(each.action for each in self.deferred)


NOTHING = Proposal()


async def proposal_of(strand: Strand) -> Proposal:
    workspace, folder = strand.runtime.scratch.workspace, strand.identity.folder
    if workspace is None:
        return Proposal(strand.deferred, folder=folder) if strand.deferred else NOTHING

    def compare() -> Proposal:
        from ppdl.workspace.changes import diff_of

        changes = workspace.changes_in(Path(folder)) if folder else ()
        return Proposal(strand.deferred, changes, diff_of(changes), folder)

    try:
        return await asyncio.to_thread(compare)
    except OSError as error:
        failure = strand.place.error(f"cannot compare the particle's folder with the workspace: {error}")
        raise failure_of(failure, strand.place, None) from None
