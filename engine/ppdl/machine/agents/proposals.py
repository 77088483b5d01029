"""What a finished particle would do to the world."""

import asyncio
import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ppdl.basics.actions import Action
from ppdl.basics.proposals import Caution, ChangeSet
from ppdl.machine.agents.deferring import Deferred
from ppdl.machine.copies.scratch import IS_OUR_OWN_WORK
from ppdl.machine.failures import failure_of
from ppdl.machine.strand import Strand

if TYPE_CHECKING:
    from ppdl.workspace.changes.comparing import Comparer


@dataclass(frozen=True, slots=True)
class Proposal:
    """It holds live values, keys included. The new contents of its files are in the run's content store."""

    deferred: tuple[Deferred, ...] = ()
    workspace: Path | None = None
    changes: ChangeSet = field(default_factory=ChangeSet)
    diff: str | None = None
    folder: str = ""
    """The particle's own, in which its actions may need a file."""
    cautions: tuple[Caution, ...] = ()
    number: int | None = None
    """Under which the run's listeners were given it whole."""

    @property
    def actions(self) -> tuple[Action, ...]:
        return tuple(each.action for each in self.deferred)


NOTHING = Proposal()


async def proposal_of(strand: Strand) -> Proposal:
    """For a particle that has finished. If the run is logged, the proposal goes into the log."""
    runtime = strand.runtime
    if runtime.scratch.workspace is None and not strand.deferred:
        return NOTHING
    own_work = IS_OUR_OWN_WORK.set(True)
    try:
        proposal = await _with_changes(strand, Proposal(strand.deferred, folder=strand.identity.folder))
        if runtime.bus.listening and (proposal.deferred or proposal.diff):
            from ppdl.machine.agents.storing.recorder import recorder_of

            proposal = dataclasses.replace(proposal, number=await recorder_of(runtime).record(proposal))
    except OSError as error:
        failure = strand.place.error(f"cannot read what the particle has changed in its folder: {error}")
        raise failure_of(failure, strand.place, None) from None
    finally:
        IS_OUR_OWN_WORK.reset(own_work)
    return proposal


async def set_up_folder(strand: Strand) -> None:
    """Runs `--setup` in a new particle's folder, and notes what that changed, which is no part of its proposal."""
    from ppdl.machine.foreign.shell import set_up

    try:
        if failure := await set_up(strand.runtime, strand.folder):
            raise strand.place.error(failure)
        strand.identity.made_by_setup = await asyncio.to_thread(lambda: _comparer_of(strand).made_by_setup())
    except Exception as error:
        raise failure_of(error, strand.place, None) from None


async def _with_changes(strand: Strand, proposal: Proposal) -> Proposal:
    runtime = strand.runtime
    if runtime.scratch.workspace is None:
        return proposal
    proposal = dataclasses.replace(proposal, workspace=runtime.scratch.workspace.original, diff="")
    if not proposal.folder:
        return proposal
    made_by_setup = strand.identity.made_by_setup or {}
    found = await asyncio.to_thread(lambda: _comparer_of(strand).comparison(made_by_setup))
    cautions = (*found.cautions, *(runtime.checks.cautions if runtime.checks else ()))
    return dataclasses.replace(proposal, changes=found.changes, diff=found.diff, cautions=cautions)


def _comparer_of(strand: Strand) -> "Comparer":
    from ppdl.workspace.changes.comparing import Comparer

    scratch = strand.runtime.scratch
    assert scratch.workspace
    return Comparer(scratch.workspace, Path(strand.identity.folder), scratch.contents)
