"""Tells a run's listeners each proposal whole, so that a log is all that it takes to apply one."""

import asyncio
import base64
import dataclasses
import itertools
import json
import zlib
from pathlib import Path

from ppdl.basics.digests import digest
from ppdl.basics.proposals import ChangeSet, FileChange, StoredProposal
from ppdl.errors import shorten
from ppdl.events.codec import to_json
from ppdl.events.types import ContentStored, ProposalStored
from ppdl.machine.agents.proposals import Proposal
from ppdl.machine.agents.storing.actions import ActionPacker
from ppdl.machine.agents.storing.sources import Sources
from ppdl.machine.agents.storing.values import Unstorable
from ppdl.machine.runtime import Runtime
from ppdl.workspace.contents import chunks_of

_LONGEST_KEY_BYTES = 8192


class _Obstacle(Exception):
    """Why a proposal cannot be applied from a log."""

    def __init__(self, part: str, needed: object) -> None:
        super().__init__(f"{part} needs {needed}, which a log cannot hold")


class ProposalRecorder:
    """Equal proposals, and equal contents of files, are told once."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._sources = Sources()
        self._numbers: dict[str, int] = {}
        self._next_number = itertools.count()
        self._told_contents: set[str] = set()
        self._telling = asyncio.Lock()

    async def record(self, proposal: Proposal) -> int:
        """Gives the number under which it was told. Raises OSError."""
        workspace = str(proposal.workspace) if proposal.workspace else None
        stored = StoredProposal(workspace, cautions=proposal.cautions)
        try:
            stored = await self._whole(proposal, stored)
        except _Obstacle as obstacle:
            # Two of these may differ in just the values that were left out.
            return self._tell(dataclasses.replace(stored, obstacle=str(obstacle)))
        name = digest(json.dumps(to_json(stored)), 16)
        async with self._telling:
            if name not in self._numbers:
                for change in (*stored.changes.files, *stored.own_files.files):
                    await self._tell_content_of(change)
                self._numbers[name] = self._tell(stored)
        return self._numbers[name]

    async def _whole(self, proposal: Proposal, stored: StoredProposal) -> StoredProposal:
        secrets = self._runtime.bus.secrets
        packer = ActionPacker(self._runtime, self._sources)
        actions = []
        for deferred in proposal.deferred:
            title = f"the action {shorten(deferred.action.name, 60)}"
            try:
                actions.append(await packer.stored(deferred.work))
            except Unstorable as reason:
                raise _Obstacle(title, reason) from None
            if secrets.hide(actions[-1]) != actions[-1]:
                raise _Obstacle(title, "a key")
        own_files = ChangeSet()
        if packer.uses_folder and proposal.folder and not proposal.workspace:
            from ppdl.workspace.changes.comparing import files_of

            own_files = await asyncio.to_thread(files_of, Path(proposal.folder), self._runtime.scratch.contents)
        for change in (*proposal.changes.files, *own_files.files):
            if secrets.hide(change) != change or await asyncio.to_thread(self._has_key_in_content, change):
                raise _Obstacle(f"the file {change.name}", "a key")
        return dataclasses.replace(
            stored, changes=proposal.changes, actions=tuple(actions), own_files=own_files, sources=packer.sources
        )

    def _has_key_in_content(self, change: FileChange) -> bool:
        """Of a file that is stored whole. It is packed for that, so a key in it could not be hidden."""
        if not change.new or change.edits is not None:
            return False
        before = b""
        for chunk in chunks_of(self._runtime.scratch.contents.path_of(change.new.digest)):
            if self._runtime.bus.secrets.are_in(before + chunk):
                return True
            before = chunk[-_LONGEST_KEY_BYTES:]
        return False

    async def _tell_content_of(self, change: FileChange) -> None:
        if not change.new or change.edits is not None or change.new.digest in self._told_contents:
            return
        self._told_contents.add(change.new.digest)
        chunks = chunks_of(self._runtime.scratch.contents.path_of(change.new.digest))
        for chunk in itertools.chain([next(chunks, b"")], chunks):  # an empty file is one empty piece
            packed = await asyncio.to_thread(zlib.compress, chunk, 1)
            self._runtime.bus.emit(ContentStored, digest=change.new.digest, piece=base64.b64encode(packed).decode())

    def _tell(self, stored: StoredProposal) -> int:
        number = next(self._next_number)
        self._runtime.bus.emit(ProposalStored, number=number, proposal=stored)
        return number


def recorder_of(runtime: Runtime) -> ProposalRecorder:
    runtime.proposal_recorder = runtime.proposal_recorder or ProposalRecorder(runtime)
    return runtime.proposal_recorder
