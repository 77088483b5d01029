"""The workspace as it was when the run began, which particles start from and are compared with."""

import os
import stat
from collections.abc import Iterable
from pathlib import Path

from ppdl.basics.folder_copy import copy_file, copy_folder
from ppdl.errors import file_error, some_of
from ppdl.workspace import git
from ppdl.workspace.copies import links
from ppdl.workspace.copies.ignored import IgnoredFiles
from ppdl.workspace.copies.imports import Imports
from ppdl.workspace.copies.repositories import RepositoryCopy
from ppdl.workspace.copies.survey import Repository, survey_of
from ppdl.workspace.copies.trees import LeftOut, TreeLister
from ppdl.workspace.writing.recovery import ready_to_read


class Snapshot:
    def __init__(
        self, folder: Path, store: Path, copy_ignored: Iterable[str] = (), skip_ignored: Iterable[str] = ()
    ) -> None:
        """Copies the folder into `store`, which is an empty folder of ours, but for what `finish` waits for.

        Raises PdlError.
        """
        if not folder.is_dir():
            raise file_error(folder, "the workspace must be a folder" if folder.exists() else "no such folder")
        self.original = folder.resolve()
        self.store = store
        self.base = store / "base"
        self.shared = store / "shared"
        self.warnings: list[str] = []
        self.files: list[str] = []
        """The files and links in `base` that git does not ignore."""
        self.link_texts: dict[str, str] = {}
        """What the links say in the original that say otherwise in `base`, or are not there."""
        self.repository_copies: dict[str, RepositoryCopy] = {}
        self._left_out = LeftOut()
        self.ignored = IgnoredFiles(self.original, self.base, self.shared, self._left_out)
        try:
            self.blank = git.BlankRepository(store / "blank.git") if git.is_installed() else None
            self.imports = Imports(self.original, self.base, self.shared, store / "startup")
            with ready_to_read(self.original, self.warnings.append):
                self.survey = survey_of(self.original, self.blank, avoided=str(store.parent))
                self._copy_own_files()
            self._copy_ignored_files(TreeLister(self.original, copy_ignored, skip_ignored, self._left_out))
            for repository in self.survey.repositories:
                if repository.is_whole:
                    self._copy_repository(repository)
        except OSError as error:
            raise file_error(folder, f"cannot copy the workspace: {error}") from None

    def finish(self) -> None:
        """No particle may begin before this. Raises PdlError."""
        try:
            self.ignored.finish()
        except OSError as error:
            raise file_error(self.original, f"cannot copy the workspace: {error}") from None
        self._add_warnings()

    @property
    def readable(self) -> list[str]:
        """The folders besides its own that a command in a copy must be able to read."""
        borrowed = [folder for copy in self.repository_copies.values() for folder in copy.borrowed]
        return [str(self.store), *borrowed]

    def copy_to(self, folder: str) -> None:
        """Makes a particle's copy. Raises OSError."""
        copy_folder(str(self.base), folder, moves_paths=True)
        self.ignored.clone_into(folder)

    def warning_of_shared_writes(self) -> str | None:
        """For the end of a run. It looks at every shared file."""
        names = self.ignored.written_to()
        if not names:
            return None
        return (
            f"Particles wrote to their shared copy of {some_of(names)}. That is in no diff, and one attempt may have "
            "seen what another wrote there."
        )

    def _copy_own_files(self) -> None:
        self.base.mkdir()
        for name in self.survey.folders:
            mode = stat.S_IMODE((self.original / name).stat().st_mode)
            (self.base / name).mkdir(mode | stat.S_IRWXU)
        for name in self.survey.files:
            source = os.path.join(self.original, name)
            if os.path.islink(source):
                self._copy_link(name)
            else:
                copy_file(source, os.path.join(self.base, name))
                self.files.append(name)

    def _copy_link(self, name: str) -> None:
        own_text = os.readlink(self.original / name)
        text = links.text_within(self.original, name)
        if text != own_text:
            self.link_texts[name] = own_text
        if text is None:
            self._left_out.links.append(name)
        else:
            (self.base / name).symlink_to(text)
            self.files.append(name)

    def _copy_ignored_files(self, lister: TreeLister) -> None:
        self.ignored.take(lister.trees_of(self.survey.ignored, self.store))
        self.imports.own_environments = self.ignored.environments
        self.imports.ignored = set(self.survey.ignored)

    def _copy_repository(self, repository: Repository) -> None:
        store = self.store / f"git-{len(self.repository_copies)}"
        copy = RepositoryCopy(repository, self.base / repository.name, store)
        self.repository_copies[repository.name] = copy

        def own(names: Iterable[str]) -> list[str]:
            found = [name for name in names if self.survey.repository_of(name) is repository]
            return [name.removeprefix(f"{repository.name}/") for name in found]

        linked_whole = set(self.ignored.linked).intersection(self.survey.ignored)
        copy.overlook(tracked=own(self.link_texts), untracked=own(sorted(linked_whole)))
        if copy.lacks_filters:
            self.warnings.append(
                f"{repository.git.folder} has another owner, so its copies lack its git filters, and git may take "
                "filtered files for changed. If you trust it, add it to git's safe.directory."
            )

    def _add_warnings(self) -> None:
        self.warnings += self._left_out.warnings
        if self.ignored.shared_trees and not self.ignored.is_cloned:
            names = some_of(tree.name for tree in self.ignored.shared_trees)
            self.warnings.append(
                f"The particles share one private copy of {names}, since this file system cannot clone. What they "
                "write there does not reach the original."
            )
        if not self.blank:
            self.warnings.append("git is not installed, so the workspace is copied with the files that it ignores.")
