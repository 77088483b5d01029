"""The folder in which a transaction gets its files ready, and the journal from which it can be rolled back.

It lies within the user's folder, so that each file gets to its place by a mere renaming, and so that any later command
finds it. While it has a journal, the user's files may be half written.
"""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.files import replace_file
from ppdl.basics.proposals import ChangeSet
from ppdl.events.codec import from_json, to_json
from ppdl.workspace.contents import state_at
from ppdl.workspace.copies.links import has_link_above
from ppdl.workspace.copies.survey import folders_above
from ppdl.workspace.writing.paths import STAGING_FOLDER, make_folders, refuse_paths_that_leave, remove_empty_folders


@dataclass(frozen=True, slots=True)
class WritePlan:
    """What a transaction is to do, with what it takes to reverse that."""

    changes: ChangeSet
    folders_before: dict[str, int]
    """The folders above the changed files that existed, with their permissions."""

    def save(self, file: Path) -> None:
        replace_file(file, json.dumps(to_json(self)))

    @classmethod
    def load(cls, file: Path) -> "WritePlan":
        """Raises OSError, and PdlError for a path that leads out of the folder."""
        try:
            plan = from_json(cls, json.loads(file.read_bytes()))
        except (ValueError, TypeError, AttributeError) as error:
            raise OSError(f"{file} is damaged: {error}") from None
        refuse_paths_that_leave(plan.changes)
        refuse_paths_that_leave(ChangeSet(folders=plan.folders_before))
        return plan


class Staging:
    """Files are known here by their place in the list of changes. Its methods raise OSError."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.path = folder / STAGING_FOLDER
        self.journal = self.path / "journal.json"

    def new_file(self, number: int) -> Path:
        return self.path / f"{number}.new"

    def old_file(self, number: int) -> Path:
        return self.path / f"{number}.old"

    def open(self) -> None:
        self.path.mkdir()
        (self.path / ".gitignore").write_text("*\n")

    def settle(self) -> None:
        """Removing the journal is the one step by which a transaction, or its rollback, is over."""
        self.journal.unlink()

    def close(self) -> None:
        """For one that has no journal. What cannot be removed now goes with the next command."""
        shutil.rmtree(self.path, ignore_errors=True)

    def roll_back(self, plan: WritePlan) -> list[str]:
        """Puts the old files back, and gives the names of those that it leaves because they were edited since.

        It may itself be broken off at any point, and begun again.
        """
        files = list(enumerate(plan.changes.files))
        edited = []
        for number, change in files:
            was_placed = change.new and not os.path.lexists(self.new_file(number))
            if not was_placed or has_link_above(self._folder, change.name):
                continue
            now = state_at(self._folder / change.name)
            if now not in (change.new, change.old, None):
                edited.append(change.name)
            elif now and not change.old:
                os.unlink(self._folder / change.name)
        above = folders_above([change.name for _, change in files]).difference(plan.folders_before)
        remove_empty_folders(self._folder, [name for name in above if not has_link_above(self._folder, name)])
        make_folders(self._folder, plan.folders_before)
        for number, change in files:
            if not os.path.lexists(self.old_file(number)) or has_link_above(self._folder, change.name):
                continue
            path = self._folder / change.name
            now = state_at(path)
            if not os.path.lexists(path) or (now and now == change.new):
                os.replace(self.old_file(number), path)
            elif now != change.old:
                edited.append(change.name)
        return list(dict.fromkeys(edited))
