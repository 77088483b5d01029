"""Sorts what lies in a workspace into its own files, what git ignores, and the repositories that these belong to."""

import os
import posixpath
from dataclasses import dataclass, field
from pathlib import Path

from ppdl.workspace.copies.kinds import is_dependency_folder
from ppdl.workspace.git import BlankRepository, Git


@dataclass(frozen=True, slots=True)
class Repository:
    """A repository that is the workspace, lies within it, or lies around it."""

    name: str
    """The folder of the workspace that it covers, or "" for all of it."""
    git: Git
    head: str
    """The commit that was checked out when the run began, if there was one."""
    is_whole: bool
    """Its root is that folder, and not one above."""
    is_trusted: bool
    """git accepts its owner, and so would run the commands that its settings name."""


@dataclass(slots=True)
class Survey:
    """All names are within the workspace, with forward slashes."""

    files: list[str] = field(default_factory=list)
    """The files and links that git does not ignore."""
    folders: list[str] = field(default_factory=list)
    """Each comes after its parent."""
    ignored: list[str] = field(default_factory=list)
    """Files, and folders with all that is in them."""
    repositories: list[Repository] = field(default_factory=list)
    """Each comes after the one around it."""

    def repository_of(self, name: str) -> Repository | None:
        """The innermost that this path lies in."""
        for repository in reversed(self.repositories):
            if not repository.name or name.startswith(f"{repository.name}/"):
                return repository
        return None


def survey_of(workspace: Path, blank: BlankRepository | None, avoided: str) -> Survey:
    """Without `blank` there is no git, and nothing is ignored. The path `avoided` is passed over. Raises OSError."""
    survey = Survey()
    roots = [""]
    for root in roots:
        git = None
        if blank:
            repository = _repository_at(workspace / root, root)
            if repository:
                survey.repositories.append(repository)
            git = repository.git if repository else blank.over(workspace / root)
        roots += _Walk(workspace, root, git, survey, avoided).run()
    return survey


def _repository_at(folder: Path, name: str) -> Repository | None:
    """A folder that the repository around it ignores counts as being in none."""
    git = Git(folder)
    answer = git.attempt("rev-parse", "--is-inside-work-tree")
    is_trusted = b"safe.directory" not in answer.stderr
    if not is_trusted:
        # Only commands that read are run there, and none that would start what its settings name.
        git = Git(folder, "-c", "safe.directory=*")
        answer = git.attempt("rev-parse", "--is-inside-work-tree")
    if answer.stdout.strip() != b"true":
        return None
    is_whole = not git.line("rev-parse", "--show-prefix")
    if not is_whole and git.line("check-ignore", "."):
        return None
    return Repository(name, git, git.line("rev-parse", "--verify", "--quiet", "HEAD"), is_whole, is_trusted)


class _Walk:
    """Goes through the folders of one repository, a level at a time, since git is asked about each level at once."""

    def __init__(self, workspace: Path, root: str, git: Git | None, survey: Survey, avoided: str) -> None:
        self._top = workspace / root
        self._root = root
        self._git = git
        self._survey = survey
        self._avoided = avoided
        self._inner_roots: list[str] = []
        self._listed: set[str] = set()
        if git:
            self._listed = {name.rstrip("/") for name in _not_ignored(git)}
        self._above_listed = folders_above(self._listed)

    def run(self) -> list[str]:
        """Fills the survey in, and gives the repositories inside this one."""
        level = [""]
        while level:
            found = [inner for folder in level for inner in self._scan(folder)]
            ignored = self._ignored_among([name for name in found if name not in self._above_listed])
            self._survey.ignored += [self._in_workspace(name) for name in found if name in ignored]
            level = [name for name in found if name not in ignored]
            self._survey.folders += map(self._in_workspace, level)
        return self._inner_roots

    def _scan(self, folder: str) -> list[str]:
        """Notes the files of one folder, and gives the folders in it."""
        folders = []
        with os.scandir(self._top / folder) as entries:
            for entry in sorted(entries, key=lambda entry: entry.name):
                name = posixpath.join(folder, entry.name)
                if entry.name == ".git" or entry.path == self._avoided:
                    continue
                if entry.is_symlink() or entry.is_file():
                    is_own = self._git is None or name in self._listed
                    (self._survey.files if is_own else self._survey.ignored).append(self._in_workspace(name))
                elif name in self._listed and os.path.exists(os.path.join(entry.path, ".git")):
                    self._survey.folders.append(self._in_workspace(name))
                    self._inner_roots.append(self._in_workspace(name))
                elif entry.is_dir():
                    folders.append(name)
        return folders

    def _ignored_among(self, folders: list[str]) -> set[str]:
        """Of folders in which git lists nothing. The others are empty, or hold files that are ignored one by one."""
        if self._git is None:
            return set()
        ignored = self._git.ignored_among(folders)
        for name in folders:
            path = self._top / name
            # Many tools put a .gitignore into their folder, which ignores all of it.
            if is_dependency_folder(path) or os.path.exists(path / ".gitignore") or not os.access(path, os.R_OK):
                ignored.add(name)
        return ignored

    def _in_workspace(self, name: str) -> str:
        return posixpath.join(self._root, name)


def _not_ignored(git: Git) -> list[str]:
    command = ("ls-files", "-z", "--cached", "--others", "--exclude-standard")
    try:
        return git.listing(*command, "--sparse")  # to expand a sparse index, git would write objects
    except OSError:  # before version 2.35
        return git.listing(*command)


def folders_above(names: set[str] | list[str]) -> set[str]:
    """The folders that these paths lie in, at any depth."""
    folders: set[str] = set()
    for name in names:
        while (name := name.rpartition("/")[0]) and name not in folders:
            folders.add(name)
    return folders
