"""Applies changes to the user's folder and keeps what they replace, so that they can be undone."""

import contextlib
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from ppdl.basics.proposals import ChangeSet, FileChange
from ppdl.errors import PdlError, some_of
from ppdl.workspace.contents import ContentStore, chunks_of
from ppdl.workspace.writing.locking import locked
from ppdl.workspace.writing.recovery import Tell, recover
from ppdl.workspace.writing.staging import WritePlan
from ppdl.workspace.writing.transaction import ChangedMeanwhile, Transaction, are_written


class FolderWriter:
    """Its methods raise PdlError, and then nothing was written, unless the error says otherwise."""

    def __init__(self, folder: Path, backup: Path, tell: Tell, is_stopped: Callable[[], bool] = lambda: False) -> None:
        """`backup` is a folder of ours for this one set of changes. `is_stopped` ends a wait for the lock."""
        self._folder = folder
        self._backup = backup
        self._old_files = backup / "files"
        self._plan_file = backup / "plan.json"
        self._tell = tell
        self._is_stopped = is_stopped

    def apply(self, changes: ChangeSet, contents: ContentStore) -> None:
        with self._alone():
            if are_written(changes, self._folder):
                return
            transaction = Transaction(changes, self._folder)
            self._keep_old_files(transaction.plan)
            transaction.commit(lambda name, state: contents.path_of(state.digest))

    def undo(self) -> None:
        with self._alone():
            if not self._plan_file.exists():
                raise PdlError("the old files were not kept here: another user applied it, or they have been pruned")
            plan = WritePlan.load(self._plan_file)
            files = tuple(FileChange(change.name, change.new, change.old) for change in plan.changes.files)
            # What is as it was before needs no undoing, as when the user has restored a file by hand.
            files = tuple(change for change in files if not are_written(ChangeSet((change,)), self._folder))
            try:
                transaction = Transaction(ChangeSet(files, plan.folders_before), self._folder)
                transaction.commit(lambda name, state: self._old_files / name)
            except ChangedMeanwhile as error:
                raise PdlError(
                    f"these were edited since it was applied: {some_of(error.names, 10)}. "
                    f"The old files are in {self._old_files}"
                ) from None

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        try:
            with locked(self._folder, is_stopped=self._is_stopped):
                recover(self._folder, self._tell)
                yield
        except OSError as error:
            raise PdlError(f"nothing was written to {self._folder}: {error}") from None

    def _keep_old_files(self, plan: WritePlan) -> None:
        """Under their own names, so that the user can find one. A link is kept as a file that says where it led."""
        shutil.rmtree(self._backup, ignore_errors=True)
        self._backup.parent.mkdir(parents=True, exist_ok=True)
        self._backup.mkdir(mode=0o700)
        for change in plan.changes.files:
            if change.old:
                kept = self._old_files / change.name
                kept.parent.mkdir(parents=True, exist_ok=True)
                with kept.open("wb") as file:
                    file.writelines(chunks_of(self._folder / change.name))
        plan.save(self._plan_file)
