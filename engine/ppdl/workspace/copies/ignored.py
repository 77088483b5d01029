"""Gives the copies what the project needs and git ignores, such as `node_modules`, `.venv` and generated modules.

What is small is copied for each particle. What is large is copied once for the run, and each particle's folder links
to that private copy, or gets a clone of it where the file system can make one. The links start as far down as they
must for the particle to have its own of whatever leads to the project's code: a virtual environment's scripts, the
files of an editable install, and the links to the packages of a monorepo.
"""

import os
import posixpath
import stat
from collections import Counter
from pathlib import Path

from ppdl.basics.cloning import can_clone_in, clone_tree
from ppdl.basics.folder_copy import LARGEST_READ_WHOLE, PathMove, copy_file
from ppdl.workspace.copies import kinds, links
from ppdl.workspace.copies.bulk_copy import BulkCopy
from ppdl.workspace.copies.survey import folders_above
from ppdl.workspace.copies.trees import LeftOut, Tree

_MOST_OWN_ENTRIES = 3000
_MOST_OWN_ENTRIES_OF_DEPENDENCIES = 1000
_MOST_OWN_BYTES = 64 * 2**20
"""What each particle gets a copy of. Build folders come first, since checks write to those."""
_FOLDERS_OF_PROGRAMS = ("bin", "Scripts", ".bin")
_FILES_OF_INSTALLERS = ("direct_url.json", "pyvenv.cfg")
_MOST_LINKS_IN_A_FOLDER = 3000


class IgnoredFiles:
    """Fills `base`, which particles start from, and `shared`, the run's private copy."""

    def __init__(self, workspace: Path, base: Path, shared: Path, left_out: LeftOut) -> None:
        self._workspace = workspace
        self._base = base
        self._shared = shared
        self._left_out = left_out
        self.own_files: list[str] = []
        """Those outside dependencies that each particle has a copy of."""
        self.environments: list[str] = []
        """Python's virtual environments."""
        self.shared_trees: list[Tree] = []
        self.linked: list[str] = []
        """The places where `base` has a link into the private copy."""
        self.is_cloned = False
        self._bulk: BulkCopy | None = None
        self._copied_at = 0
        self._has_long_path = len(workspace.parts) > 2

    def take(self, trees: list[Tree]) -> None:
        """Fills `base`, and begins to fill the private copy. Raises OSError."""
        entries = size = 0
        in_bulk = []
        for tree in sorted(trees, key=lambda tree: (tree.holds_dependencies, tree.count, tree.size)):
            most = _MOST_OWN_ENTRIES_OF_DEPENDENCIES if tree.holds_dependencies else _MOST_OWN_ENTRIES
            is_tiny = tree.count == 1 and tree.size <= LARGEST_READ_WHOLE  # a link to it would cost as much
            if is_tiny or (entries + tree.count <= most and size + tree.size <= _MOST_OWN_BYTES):
                entries += tree.count
                size += tree.size
                self._copy(tree, tree.files, self._base)
                self.own_files += [] if tree.holds_dependencies else tree.files
            else:
                in_bulk += self._share(tree)
            self.environments += [posixpath.dirname(name) for name in tree.files if name.endswith("/pyvenv.cfg")]
        self.is_cloned = bool(self.shared_trees) and can_clone_in(self._shared)
        self._bulk = BulkCopy(self._workspace, self._shared, in_bulk)

    @property
    def is_being_copied(self) -> bool:
        """Meanwhile `base` can be copied, though its links do not lead to whole packages yet."""
        return bool(self._bulk and self._bulk.is_running) and not self.is_cloned

    def finish(self) -> None:
        """Waits until the private copy is whole. Raises OSError."""
        if self._bulk:
            self._left_out.unreadable += self._bulk.finish()
        if self.shared_trees:
            os.utime(self._shared)  # by the file system's own clock
            self._copied_at = self._shared.stat().st_ctime_ns

    def clone_into(self, copy: str) -> None:
        """Puts clones in the place of the links in a new copy of `base`, where that can be done. Raises OSError."""
        if self.is_cloned:
            for name in self.linked:
                os.unlink(os.path.join(copy, name))
                if name in self._left_out.unreadable:
                    continue
                clone_tree(os.path.join(self._shared, name), os.path.join(copy, name))

    def written_to(self, with_dependencies: bool = True) -> list[str]:
        """The shared trees that some particle has changed. Caches do not count."""
        if self.is_cloned:
            return []
        trees = [tree for tree in self.shared_trees if with_dependencies or not tree.holds_dependencies]
        return [tree.name for tree in trees if self._was_written_to(tree)]

    def _copy(self, tree: Tree, files: list[str], target: Path) -> list[str]:
        """Copies its folders, its links and these of its files. Gives those that named the workspace."""
        (target / tree.name).parent.mkdir(parents=True, exist_ok=True)
        for name in tree.folders:
            os.mkdir(os.path.join(target, name))
        for name, text in tree.links.items():
            os.symlink(text, target / name)
        move = PathMove(self._workspace, target)
        return [name for name in files if self._copy_file(tree, name, target, move)]

    def _copy_file(self, tree: Tree, name: str, target: Path, move: PathMove) -> bool:
        """True if it named the workspace. It names `target` now."""
        paths = (os.path.join(self._workspace, name), os.path.join(target, name))
        try:
            return copy_file(*paths, move if self._may_name_workspace(tree, name) else None)
        except (FileNotFoundError, PermissionError):
            self._left_out.unreadable.append(name)
            return False

    def _may_name_workspace(self, tree: Tree, name: str) -> bool:
        """A workspace such as `/app` has a path that any code may have too, and mean otherwise."""
        if self._has_long_path and not tree.holds_dependencies:
            return True
        folder, _, own = name.rpartition("/")
        return own in _FILES_OF_INSTALLERS or folder.endswith((*_FOLDERS_OF_PROGRAMS, "site-packages"))

    def _share(self, tree: Tree) -> list[str]:
        """Gives the files that are still to be copied into the private copy, as they are."""
        self.shared_trees.append(tree)
        looked_at = [name for name in tree.files if self._may_name_workspace(tree, name)]
        real = self._real_folders(tree, moved=self._copy(tree, looked_at, self._shared))
        for name in tree.folders:
            if name in real:
                os.mkdir(self._base / name)
            elif _is_reached(name, tree, real) and not name.endswith("/__pycache__"):
                self._link(name)
        for name, text in tree.links.items():
            if _is_reached(name, tree, real):
                os.symlink(text, self._base / name)
        move = PathMove(self._workspace, self._base)
        for name in tree.files:
            if not _is_reached(name, tree, real):
                continue
            if name in tree.large_files:
                self._link(name)
            else:
                self._copy_file(tree, name, self._base, move)
        copied = set(looked_at)
        return [name for name in tree.files if name not in copied]

    def _real_folders(self, tree: Tree, moved: list[str]) -> set[str]:
        """The folders of a shared tree that each particle has itself, with links for what is in them."""
        own = [*moved, *(name for name, text in tree.links.items() if self._leaves(tree, name, text))]
        for name in tree.folders:
            parent, _, last = name.rpartition("/")
            is_of_programs = last in _FOLDERS_OF_PROGRAMS and (
                parent == tree.name or kinds.is_python_environment(self._workspace / parent)
            )
            if is_of_programs or last == "site-packages":
                own.append(f"{name}/")
        # To git a link is no folder, so a rule such as "node_modules/" would not ignore it.
        widths = Counter(name.rpartition("/")[0] for name in (*tree.folders, *tree.files))
        if widths[tree.name] <= _MOST_LINKS_IN_A_FOLDER:
            own.append(f"{tree.name}/")
        return folders_above(own).intersection(tree.folders)

    def _leaves(self, tree: Tree, name: str, text: str) -> bool:
        """Whether a link leads from the tree to another part of the project, at once or through further links."""
        if os.path.isabs(text):
            return False
        if not links.place_named(name, text).startswith(f"{tree.name}/"):
            return True
        goal = Path(os.path.realpath(self._workspace / name))
        return goal.is_relative_to(self._workspace) and not goal.is_relative_to(self._workspace / tree.name)

    def _link(self, name: str) -> None:
        os.symlink(self._shared / name, self._base / name, target_is_directory=(self._shared / name).is_dir())
        self.linked.append(name)

    def _was_written_to(self, tree: Tree) -> bool:
        """Whether a file of its private copy is newer than that copy, or missing."""
        expected = {name for name in (*tree.files, *tree.links) if kinds.CACHES.isdisjoint(name.split("/"))}
        names = [tree.name]
        for name in names:
            path = os.path.join(self._shared, name)
            try:
                status = os.lstat(path)
                inside = os.listdir(path) if stat.S_ISDIR(status.st_mode) else None
            except OSError:  # it is being written to just now
                return True
            if inside is not None:
                names += [f"{name}/{each}" for each in inside if each not in kinds.CACHES]
            elif status.st_ctime_ns > self._copied_at:
                return True
            expected.discard(name)
        return bool(expected.difference(self._left_out.unreadable))


def _is_reached(name: str, tree: Tree, real: set[str]) -> bool:
    """Whether a particle's folder has this entry itself, and not only behind a link."""
    return name == tree.name or name.rpartition("/")[0] in real
