"""Gives the copy of a repository the original's own git folder: its index, branches, settings and filters.

`git clone` would carry none of those but the branches. The objects are copied once for the run, and each particle's
repository borrows them. Hooks and remotes stay out, so that nothing which a particle commits goes anywhere.
"""

import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from ppdl.basics.folder_copy import copy_file, copy_folder
from ppdl.workspace.copies.survey import Repository
from ppdl.workspace.git import Git, join_entries

_NOT_COPIED = re.compile(r"objects|lfs|annex|modules|worktrees|hooks|commondir|gitdir|config(\.worktree)?|.*\.lock")
_OF_ONE_WORKTREE = re.compile(r"[A-Z_]+|index|sharedindex\..*|sequencer|rebase-.*|info/sparse-checkout|logs/HEAD")
_DROPPED_SETTINGS = re.compile(
    r"core\.(bare|worktree|hookspath|fsmonitor)|extensions\.worktreeconfig|lfs\.storage|include\.path|includeif\..*"
    r"|branch\..*\.(remote|pushremote|merge)|remote\..*|credential\..*|http\..*extraheader"
)
_HARMLESS_SETTINGS = re.compile(
    r"core\.(repositoryformatversion|filemode|symlinks|ignorecase|autocrlf|eol|precomposeunicode|sparsecheckout\w*)"
    r"|(extensions|index|user)\.\w+|submodule\..*\.active"
)
"""Those that name no command, which are all that is taken from a repository that git does not trust."""
_BY_THE_FOLDER = ("user.name", "user.email", "core.autocrlf")
"""The user's own settings may give these only for folders in a certain place."""
_OURS = (("core.bare", "false"), ("gc.auto", "0"), ("maintenance.auto", "false"), ("core.fsmonitor", "false"))

Setting = tuple[str, str]


class RepositoryCopy:
    """The git folder of one repository in the copy that particles start from."""

    def __init__(self, repository: Repository, work_tree: Path, store: Path) -> None:
        """Makes it. `store` is a new folder for the objects. Raises OSError."""
        self._repository = repository
        self._git_folder = work_tree / ".git"
        self.git = Git(work_tree)
        self.borrowed: list[str] = []
        """The folders elsewhere that the original takes objects from."""
        self.lacks_filters = False
        own = self._path_from("--git-dir")
        common = self._path_from("--git-common-dir")
        self._copy_state(common, "", skips_worktree=own != common)
        if own != common:
            self._copy_state(own, "", skips_worktree=False)
        self._copy_objects(common, store)
        (self._git_folder / "config").write_bytes(os.fsencode(_config_text(self._settings())))

    def overlook(self, tracked: Iterable[str], untracked: Iterable[str]) -> None:
        """Has git pass over these links, which differ from the original's by our doing."""
        if names := list(tracked):
            known = set(self.git.listing("ls-files", "-z"))
            given = join_entries(name for name in names if name in known)
            self.git.attempt("update-index", "--skip-worktree", "-z", "--stdin", given=given)
        if rules := "".join("\n/" + re.sub(r"([^\w/])", r"\\\1", name) for name in untracked):
            (self._git_folder / "info").mkdir(exist_ok=True)
            with (self._git_folder / "info/exclude").open("ab") as file:
                file.write(os.fsencode(f"{rules}\n"))

    def _path_from(self, option: str) -> Path:
        git = self._repository.git
        return (git.folder / git.line("rev-parse", option)).resolve()

    def _copy_state(self, source: Path, folder: str, skips_worktree: bool) -> None:
        """Copies all but the objects and the settings. A link is followed, or it might lead to the original."""
        (self._git_folder / folder).mkdir(exist_ok=True)
        for path in (source / folder).iterdir():
            name = path.relative_to(source).as_posix()
            if _NOT_COPIED.fullmatch(name) or (skips_worktree and _OF_ONE_WORKTREE.fullmatch(name)):
                continue
            if path.is_dir():
                self._copy_state(source, name, skips_worktree)
            elif path.is_file() and os.access(path, os.R_OK):
                (self._git_folder / name).unlink(missing_ok=True)
                copy_file(str(path), str(self._git_folder / name))

    def _copy_objects(self, common: Path, store: Path) -> None:
        store.mkdir()
        _copy_while_git_works(common / "objects", store / "objects")
        # Git LFS looks for its files beside the objects that a repository borrows.
        large_files = common / (self._repository.git.line("config", "lfs.storage") or "lfs") / "objects"
        if large_files.is_dir():
            (store / "lfs").mkdir()
            _copy_while_git_works(large_files, store / "lfs/objects")
        alternates = store / "objects/info/alternates"
        if alternates.is_file():
            lines = os.fsdecode(alternates.read_bytes()).splitlines()
            self.borrowed = [os.path.realpath(common / "objects" / line) for line in lines if line and line[0] != "#"]
            alternates.unlink()
        (self._git_folder / "objects/info").mkdir(parents=True)
        (self._git_folder / "objects/pack").mkdir()
        lenders = "".join(f"{folder}\n" for folder in (store / "objects", *self.borrowed))
        (self._git_folder / "objects/info/alternates").write_bytes(os.fsencode(lenders))

    def _settings(self) -> list[Setting]:
        git = self._repository.git
        listed = _settings_in(git.output("config", "--local", "--includes", "--list", "-z"))
        if ("extensions.worktreeconfig", "true") in listed:
            listed += _settings_in(git.attempt("config", "--worktree", "--includes", "--list", "-z").stdout)
        settings = [(name, value) for name, value in listed if not _DROPPED_SETTINGS.fullmatch(name)]
        if self._repository.is_trusted:
            settings += _promisors_in(listed)
        else:
            self.lacks_filters = any(name.startswith("filter.") for name, _ in settings)
            settings = [(name, value) for name, value in settings if _HARMLESS_SETTINGS.fullmatch(name)]
        for name in _BY_THE_FOLDER:
            if value := git.line("config", name):
                settings.append((name, value))
        return [*settings, *_OURS]


def _copy_while_git_works(source: Path, target: Path) -> None:
    """git may repack meanwhile, and remove a file that was just listed. The second try sees the new pack."""
    try:
        copy_folder(os.path.realpath(source), str(target))
    except FileNotFoundError:
        shutil.rmtree(target)
        copy_folder(os.path.realpath(source), str(target))


def _settings_in(listing: bytes) -> list[Setting]:
    settings = []
    for entry in filter(None, os.fsdecode(listing).split("\0")):
        name, has_value, value = entry.partition("\n")
        settings.append((name, value if has_value else "true"))
    return settings


def _promisors_in(settings: list[Setting]) -> list[Setting]:
    """A partial clone fetches what it lacks from these remotes. The copy may do so too, but cannot push to them."""
    remotes = {name.removesuffix(".promisor") for name, value in settings if name.endswith(".promisor")}
    remotes |= {f"remote.{value}" for name, value in settings if name == "extensions.partialclone"}
    kept = []
    for name, value in settings:
        remote, _, own = name.rpartition(".")
        if remote in remotes and own in ("url", "promisor", "partialclonefilter"):
            kept.append((name, value))
    return kept + [(f"{remote}.pushurl", "a-copy-cannot-push") for remote in sorted(remotes)]


def _config_text(settings: list[Setting]) -> str:
    lines = []
    for name, value in settings:
        section, _, rest = name.partition(".")
        subsection, has_subsection, own = rest.rpartition(".")
        lines.append(f"[{section} {_in_quotes(subsection)}]" if has_subsection else f"[{section}]")
        lines.append(f"\t{own} = {_in_quotes(value)}")
    return "".join(f"{line}\n" for line in lines)


def _in_quotes(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'"{escaped}"'
