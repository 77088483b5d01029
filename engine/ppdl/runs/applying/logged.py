"""A run as its log tells it: what each answer proposes, and whether that can still be applied."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path

from ppdl.basics.actions import Applied
from ppdl.basics.proposals import StoredProposal
from ppdl.errors import PdlError, file_error, some_of
from ppdl.events.log import LogReader
from ppdl.events.types import ActionNoted, AnswersLettered, ProposalStored, RunFinished, RunStarted
from ppdl.report import Answer
from ppdl.runs.applying.journal import family_of, known_of
from ppdl.runs.applying.steps import keys_of, steps_of
from ppdl.workspace.contents import chunks_of, digest_of
from ppdl.workspace.writing.paths import refuse_paths_that_leave
from ppdl.workspace.writing.recovery import ready_to_read
from ppdl.workspace.writing.transaction import are_written, refuse_unless_as_found

_NEEDED = (RunStarted, RunFinished, ProposalStored, AnswersLettered, ActionNoted)


class LoggedRun:
    def __init__(self, log: Path) -> None:
        """Reads all but the contents of files. Raises PdlError unless the log holds a run that has ended."""
        self.log = log
        self.proposals: dict[int, StoredProposal] = {}
        self._noted: list[Applied] = []
        started = report = letters = None
        for event in LogReader(log).new_events(_NEEDED):
            match event:
                case RunStarted():
                    started = event
                case RunFinished():
                    report = event.report
                case ProposalStored():
                    self.proposals[event.number] = event.proposal
                case AnswersLettered():
                    letters = event.letters
                case ActionNoted():
                    self._noted.append(event.action)
        if started is None or report is None:
            raise file_error(log, "this log has no report: its run was killed, is still going, or had no room for it")
        self.started = started
        self.report = report
        self.family = family_of(started)
        self.answers = dict(zip(letters or range(len(report.distribution)), report.distribution, strict=False))
        """By their letters as numbers, 0 for A. The leader comes first."""

    @property
    def workspace(self) -> Path | None:
        return next((Path(each.workspace) for each in self.proposals.values() if each.workspace), None)

    @property
    def applied(self) -> tuple[Applied, ...]:
        """What has been carried out by now, from this log or from another of its family."""
        return known_of(self.family, self._noted)

    def diffs_to_undo(self) -> list[Applied]:
        """Those of this run's diffs that are written, or may be. The last was written last."""
        own = {entry.key for entry in self._noted}.union(*map(keys_of, self.report.distribution))
        written = (entry for entry in self.applied if entry.is_done or entry.state == "in doubt")
        return [entry for entry in written if entry.is_diff and entry.key in own]

    def recover(self, tell: Callable[[str], object]) -> None:
        """Rolls back what a killed command has half written to the workspace. Raises PdlError."""
        workspace = self.workspace
        if workspace and workspace.is_dir():
            with contextlib.suppress(OSError), ready_to_read(workspace, tell):
                pass

    def proposal_of(self, answer: Answer) -> StoredProposal:
        """Raises PdlError, and says why, if it cannot be applied from this log as things are now."""
        if answer.proposal not in self.proposals:
            hint = "logs hold it from format 5 on. Run the program with --reuse and --apply"
            raise file_error(self.log, "this log does not hold the proposal whole", hint)
        stored = self.proposals[answer.proposal]
        done = {entry.key for entry in self.applied if entry.is_done}
        pending = [step.key not in done for step in steps_of(answer)]
        if not any(pending):
            return stored
        if stored.obstacle:
            raise PdlError(
                f"{stored.obstacle}. Only its own run can apply it: run the program with --reuse and --apply"
            )
        if len(stored.actions) != len(answer.deferred) or bool(stored.changes.files) != bool(answer.diff):
            raise file_error(self.log, "the log is damaged: the proposal is not the one that its report shows")
        refuse_paths_that_leave(stored.changes)
        refuse_paths_that_leave(stored.own_files)
        if answer.diff and pending[0]:
            _refuse_changed_files(stored)
        _refuse_changed_sources(stored)
        if stored.actions and not os.path.isdir(self.started.folder):
            raise PdlError(f"the folder that the run was started in is gone: {self.started.folder}")
        return stored


def _refuse_changed_files(stored: StoredProposal) -> None:
    workspace = Path(stored.workspace or "")
    if not workspace.is_absolute() or not workspace.is_dir():
        raise PdlError(f"the workspace is gone: {workspace}")
    try:
        if not are_written(stored.changes, workspace):
            refuse_unless_as_found(stored.changes, workspace)
    except OSError as error:
        raise PdlError(f"cannot read the workspace: {error}") from None


def _refuse_changed_sources(stored: StoredProposal) -> None:
    """The proposal's own diff may have changed one, if that was applied and then an action failed."""
    by_the_diff = {
        os.path.join(stored.workspace or "", change.name): change.new and change.new.digest
        for change in stored.changes.files
    }
    changed = []
    for path, digest in stored.sources.items():
        try:
            now = digest_of(chunks_of(path))
        except OSError:
            now = None
        if now not in (digest, by_the_diff.get(path, digest)):
            changed.append(path)
    if changed:
        raise PdlError(f"the source of an action has changed since the run: {some_of(changed)}")
