"""Lists what is to be copied of the files and folders that git ignores, and notes what stays out."""

import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ppdl.basics.folder_copy import LARGEST_READ_WHOLE
from ppdl.errors import some_of
from ppdl.workspace.copies import kinds, links

_MOST_UNNAMED_BYTES = 2 * 2**30
_MOST_UNNAMED_FILES = 100_000
"""Beyond these, what is neither named nor a folder of dependencies is taken for data."""

_Entry = Path | os.DirEntry[str]


@dataclass(slots=True)
class Tree:
    """One ignored file, or one ignored folder with its contents. All names are within the workspace."""

    name: str
    holds_dependencies: bool = False
    folders: list[str] = field(default_factory=list)
    """Each comes after its parent."""
    files: list[str] = field(default_factory=list)
    links: dict[str, str] = field(default_factory=dict)
    """The text that each link has in a copy."""
    large_files: set[str] = field(default_factory=set)
    size: int = 0

    def add_file(self, name: str, size: int) -> None:
        self.files.append(name)
        self.size += size
        if size > LARGEST_READ_WHOLE:
            self.large_files.add(name)

    @property
    def count(self) -> int:
        return len(self.folders) + len(self.files) + len(self.links)


@dataclass(slots=True)
class LeftOut:
    """What the copies lack, by the reason."""

    secrets: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    large: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        sentences = (
            (self.links, "Links that lead out of the workspace are not copied: {}."),
            (self.secrets, "Ignored files that look like secrets are not copied: {}. --copy-ignored NAME copies one."),
            (self.large, "These are ignored and too large to copy unasked: {}. --copy-ignored NAME copies one."),
            (self.unreadable, "These are ignored and cannot be read, so they are not copied: {}."),
        )
        return [sentence.format(some_of(dict.fromkeys(names))) for names, sentence in sentences if names]


@dataclass(frozen=True, slots=True)
class _Surroundings:
    """What the folders above say about an entry."""

    is_named: bool = False
    is_generated: bool = False
    is_dependency: bool = False
    is_secret: bool = False


class TreeLister:
    """`copied` and `skipped` are the user's patterns, which win over our guesses."""

    def __init__(self, workspace: Path, copied: Iterable[str], skipped: Iterable[str], left_out: LeftOut) -> None:
        self._workspace = workspace
        self._copied = kinds.NamePatterns(copied)
        self._skipped = kinds.NamePatterns(skipped)
        self._left_out = left_out

    def trees_of(self, names: Iterable[str], store: Path) -> list[Tree]:
        """Those that are to be copied into `store`, which must keep half of its free room."""
        room = shutil.disk_usage(store).free // 2
        trees = []
        for name in names:
            tree = self._tree_of(name, avoided=str(store.parent))
            if tree is None or (tree.size > room and not self._copied.match(name)):
                self._left_out.large.append(name)
            elif tree.count:
                room -= tree.size
                trees.append(tree)
        return trees

    def _tree_of(self, name: str, avoided: str) -> Tree | None:
        """None if it is too large."""
        path = self._workspace / name
        tree = Tree(name, holds_dependencies=path.is_dir() and kinds.is_dependency_folder(path))
        has_limit = not tree.holds_dependencies and not self._copied.match(name)
        pending: list[tuple[str, _Entry, _Surroundings]] = [(name, path, _Surroundings())]
        while pending:
            name, entry, around = pending.pop()
            if os.fspath(entry) == avoided:
                continue
            try:
                pending += self._add(tree, name, entry, around)
            except FileNotFoundError:
                pass  # a build or a server is at work in the original
            except OSError:
                self._left_out.unreadable.append(name)
            if has_limit and (tree.size > _MOST_UNNAMED_BYTES or len(tree.files) > _MOST_UNNAMED_FILES):
                return None
        return tree

    def _add(
        self, tree: Tree, name: str, entry: _Entry, around: _Surroundings
    ) -> list[tuple[str, _Entry, _Surroundings]]:
        """Adds one entry to the tree if it is wanted, and gives the entries inside it."""
        is_named = around.is_named or self._copied.match(name)
        if entry.name == ".git" or self._skipped.match(name) or (self._is_cache(name, around) and not is_named):
            return []
        if entry.is_symlink() and not self._is_followed(tree, name, entry, is_named):
            return []
        is_folder = entry.is_dir()
        is_dependency = around.is_dependency or (is_folder and kinds.is_dependency_folder(os.fspath(entry)))
        is_secret = not is_named and not is_dependency and self._is_secret(entry, around)
        # Settings lie near the top, and to read all of a large build would take long.
        if not (is_named or is_dependency or is_secret) and name.count("/") <= tree.name.count("/") + 1:
            is_secret = entry.is_file() and kinds.holds_a_credential(os.fspath(entry))
        if is_secret and not self._copied.lead_into(name):
            self._left_out.secrets.append(name)
            return []
        if not is_folder:
            if entry.is_file():
                tree.add_file(name, entry.stat().st_size)
            return []
        # To name a folder is not to name the secrets in it, unless the folder is one itself.
        opens_secrets = is_named and (around.is_named or self._is_secret(entry, around))
        within = _Surroundings(opens_secrets, True, is_dependency, is_secret)
        with os.scandir(entry) as entries:
            inside: list[tuple[str, _Entry, _Surroundings]] = [
                (f"{name}/{each.name}", each, within) for each in entries
            ]
        tree.folders.append(name)
        return inside

    def _is_cache(self, name: str, around: _Surroundings) -> bool:
        parent, _, own = name.rpartition("/")
        if own not in kinds.CACHES:
            return False
        # Deep in a package it belongs to that package, and compiled dependencies start much sooner.
        return not around.is_dependency or parent.endswith(("node_modules", "site-packages"))

    def _is_secret(self, entry: _Entry, around: _Surroundings) -> bool:
        if around.is_generated and entry.is_dir() and not entry.name.startswith("."):
            return around.is_secret  # such as the folder of a page "reset-password"
        return around.is_secret or kinds.looks_like_a_secret(entry.name, around.is_generated)

    def _is_followed(self, tree: Tree, name: str, entry: _Entry, is_named: bool) -> bool:
        """Deals with a link, or tells that what it leads to is to be copied in its place."""
        text = os.readlink(entry)
        if not links.stays_within(name, text):
            text = links.text_within(self._workspace, name) or ""
        if text:
            tree.links[name] = text
            return False
        if entry.is_file() and os.access(entry, os.X_OK) and os.path.basename(os.path.dirname(entry)) == "bin":
            tree.links[name] = os.path.realpath(entry)  # an interpreter works only where it was installed
            return False
        is_wanted_folder = name == tree.name and (tree.holds_dependencies or is_named)
        if entry.is_file() or (is_wanted_folder and not self._workspace.is_relative_to(os.path.realpath(entry))):
            return True
        self._left_out.links.append(name)
        return False
