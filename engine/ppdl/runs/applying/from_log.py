"""Applies an answer from its run's log, without running the program again or calling a model."""

import asyncio
import base64
import contextlib
import dataclasses
import itertools
import os
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.commands import Apply
from ppdl.basics.proposals import ChangeSet, FileChange, StoredProposal
from ppdl.errors import PdlError, file_error
from ppdl.events.bus import Bus, Listener
from ppdl.events.log import LogReader
from ppdl.events.types import ApplyingEnded, ContentStored
from ppdl.language.library import Library
from ppdl.language.source import Place, Source
from ppdl.machine.agents.deferring import Deferred
from ppdl.machine.agents.proposals import Proposal
from ppdl.machine.agents.storing.actions import ActionUnpacker
from ppdl.machine.copies.scratch import FolderName
from ppdl.machine.python.console import Console
from ppdl.machine.runtime import Runtime
from ppdl.machine.strand import strand_of_the_run
from ppdl.models.gateway import Gateway
from ppdl.report import Answer
from ppdl.runs.applying.applier import STOPPED, Applier, Records
from ppdl.runs.applying.logged import LoggedRun
from ppdl.runs.applying.steps import Step, steps_of
from ppdl.settings import Settings
from ppdl.workspace.changes import diffs
from ppdl.workspace.contents import ContentStore, state_at
from ppdl.workspace.writing.transaction import Transaction


@dataclass(frozen=True, slots=True)
class LogOrder:
    """What to do with a log: apply `answer`, or undo a diff."""

    log: Path
    order: Apply
    answer: Answer | None = None
    undoes: Step | None = None


async def carry_out(wanted: LogOrder, listeners: Iterable[Listener], console: Console) -> None:
    """Tells the listeners of each step, and ends with `ApplyingEnded`. To cancel it is to stop it.

    It moves into the folder that the run was started in, so it wants a process of its own.
    """
    bus = Bus(listeners)
    failure: str | None = STOPPED
    try:
        failure = await _LogApplier(wanted, bus, console).run()
    except PdlError as error:
        failure = error.problem.headline
    except OSError as error:
        failure = f"nothing was done: {error}"
    finally:
        bus.emit(ApplyingEnded, failure=failure)


class _LogApplier:
    def __init__(self, wanted: LogOrder, bus: Bus, console: Console) -> None:
        self._wanted = wanted
        self._run = LoggedRun(wanted.log.absolute())
        started = self._run.started
        if os.path.isdir(started.folder):
            os.chdir(started.folder)
        source = Source(started.program, started.text, Path(started.program).parent)
        self._place = Place(source, 1, 1, 1)
        settings = Settings(seed=started.settings.seed, sandbox=started.settings.sandbox)
        gateway = Gateway(bus, seed=settings.seed or 0, workers=1)
        gateway.refuse_calls()
        self._runtime = Runtime(settings, Library(source), bus, gateway, console, shared={})
        order = dataclasses.replace(wanted.order, log=self._run.log)
        self._applier = Applier(self._runtime, self._place, order, Records(self._run.family))

    async def run(self) -> str | None:
        async with contextlib.aclosing(self._runtime):
            self._run.recover(lambda message: self._runtime.bus.advise("recovery", message, code="workspace"))
            if self._wanted.undoes and self._run.workspace:
                return await self._applier.undo(self._run.workspace, self._wanted.undoes)
            answer = self._wanted.answer
            assert answer
            stored = self._run.proposal_of(answer)
            steps = steps_of(answer)
            done = {entry.key for entry in self._run.applied if entry.is_done}
            if all(step.key in done for step in steps):
                self._applier.tell_done_before(steps)
                return None
            return await self._applier.apply(await self._unpacked(stored, answer), steps)

    async def _unpacked(self, stored: StoredProposal, answer: Answer) -> Proposal:
        """All is loaded before anything is done."""
        scratch = self._runtime.scratch
        workspace = Path(stored.workspace) if stored.workspace else None
        folder = FolderName(workspace) if workspace else scratch.new_folder()
        await asyncio.to_thread(self._restore_files, stored, Path(folder), scratch.contents)
        strand = strand_of_the_run(self._runtime, self._place)
        strand.identity.folder = folder
        deferred = []
        for action, packed in zip(answer.deferred, stored.actions, strict=True):
            deferred.append(Deferred(action, await ActionUnpacker(strand).work_of(packed), folder=""))
        return Proposal(tuple(deferred), workspace, stored.changes, answer.diff, folder)

    def _restore_files(self, stored: StoredProposal, folder: Path, contents: ContentStore) -> None:
        self._restore_whole_contents([*stored.changes.files, *stored.own_files.files], contents)
        _restore_edited_contents(stored.changes, folder, contents)
        if stored.own_files.files:
            Transaction(stored.own_files, folder).commit(lambda name, state: contents.path_of(state.digest))

    def _restore_whole_contents(self, changes: list[FileChange], contents: ContentStore) -> None:
        needed = {change.new.digest: change.name for change in changes if change.new and change.edits is None}
        if not needed:
            return
        events = LogReader(self._run.log).new_events([ContentStored])
        pieces = (event for event in events if isinstance(event, ContentStored) and event.digest in needed)
        found = set()
        for _, of_one_file in itertools.groupby(pieces, key=lambda event: event.digest):
            with contextlib.suppress(ValueError, zlib.error):
                found.add(contents.add(zlib.decompress(base64.b64decode(event.piece)) for event in of_one_file))
        for digest in needed.keys() - found:
            raise file_error(self._run.log, f"the log lacks the content of {needed[digest]}, or that is damaged")


def _restore_edited_contents(changes: ChangeSet, workspace: Path, contents: ContentStore) -> None:
    for change in changes.files:
        # A file that is not as it was has been written already, or makes the transaction refuse.
        if not change.new or change.edits is None or (change.old and state_at(workspace / change.name) != change.old):
            continue
        old = diffs.text_at(workspace / change.name) if change.old else ""
        if contents.add([diffs.edited(old or "", change.edits).encode(errors="replace")]) != change.new.digest:
            raise PdlError(f"the log is damaged: its edits do not give the {change.name} that the run made")
