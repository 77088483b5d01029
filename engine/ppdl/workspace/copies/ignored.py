"""Gives the copies what the project needs and git ignores, such as `node_modules`, `.venv` and generated modules.

What is small is copied for each particle. What is large is copied once for the run, and each particle's folder links
to that private copy, or gets a clone of it where the file system can make one. The links start as far down as they
must for the particle to have its own of whatever leads to the project's code: a virtual environment's scripts, the
files of an editable install, and the links to the packages of a monorepo.
"""

import os
import posixpath
from collections import Counter
from pathlib import Path

from ppdl.basics.cloning import can_clone_in, clone_tree
from ppdl.basics.folder_copy import LARGEST_READ_WHOLE, PathMove, copy_file
from ppdl.workspace.copies import kinds, links
from ppdl.workspace.copies.survey import folders_above
from ppdl.workspace.copies.trees import LeftOut, Tree

_MOST_OWN_ENTRIES = 3000
_MOST_OWN_ENTRIES_OF_DEPENDENCIES = 1000
_MOST_OWN_BYTES = 64 * 2**20
"""What each particle gets a copy of. Build folders come first, since checks write to those."""
_FOLDERS_OF_PROGRAMS = ("bin", "Scripts", ".bin")
_MOST_LINKS_IN_A_FOLDER = 3000


class IgnoredFiles:
    """Fills `base`, which particles start from, and `shared`, the run's private copy."""

    def __init__(self, workspace: Path, base: Path, shared: Path, left_out: LeftOut) -> None:
        self._workspace = workspace
        self._base = base
        self._shared = shared
        self._left_out = left_out
        self._into_base = PathMove(workspace, base)
        self.own_files: list[str] = []
        """Those outside dependencies that each particle has a copy of."""
        self.environments: list[str] = []
        """Python's virtual environments."""
        self.shared_trees: list[Tree] = []
        self.linked: list[str] = []
        """The places where `base` has a link into the private copy."""
        self.is_cloned = False
        self._stamps: dict[str, tuple[int, int]] = {}

    def take(self, trees: list[Tree]) -> None:
        """Raises OSError."""
        entries = size = 0
        for tree in sorted(trees, key=lambda tree: (tree.holds_dependencies, tree.count, tree.size)):
            most = _MOST_OWN_ENTRIES_OF_DEPENDENCIES if tree.holds_dependencies else _MOST_OWN_ENTRIES
            is_tiny = tree.count == 1 and tree.size <= LARGEST_READ_WHOLE  # a link to it would cost as much
            if is_tiny or (entries + tree.count <= most and size + tree.size <= _MOST_OWN_BYTES):
                entries += tree.count
                size += tree.size
                self._copy(tree, self._base)
                self.own_files += [] if tree.holds_dependencies else tree.files
            else:
                self._share(tree)
            self.environments += [posixpath.dirname(name) for name in tree.files if name.endswith("/pyvenv.cfg")]
        self.is_cloned = bool(self.linked) and can_clone_in(self._shared)
        if not self.is_cloned:
            self._stamps = {tree.name: self._stamp_of(tree) for tree in self.shared_trees}

    def clone_into(self, copy: str) -> None:
        """Puts clones in the place of the links in a new copy of `base`, where that can be done. Raises OSError."""
        if self.is_cloned:
            for name in self.linked:
                os.unlink(os.path.join(copy, name))
                clone_tree(os.path.join(self._shared, name), os.path.join(copy, name))

    def written_to(self) -> list[str]:
        """The shared trees that some particle has changed. Caches do not count."""
        trees = [tree for tree in self.shared_trees if tree.name in self._stamps]
        return [tree.name for tree in trees if self._stamp_of(tree) != self._stamps[tree.name]]

    def _copy(self, tree: Tree, target: Path) -> list[str]:
        """Gives the files that named the workspace. They name `target` now."""
        move = PathMove(self._workspace, target)
        source_root = f"{self._workspace}/"
        target_root = f"{target}/"
        (target / tree.name).parent.mkdir(parents=True, exist_ok=True)
        for name in tree.folders:
            os.mkdir(target_root + name)
        for name, text in tree.links.items():
            os.symlink(text, target_root + name)
        moved = []
        for name in tree.files:
            try:
                if copy_file(source_root + name, target_root + name, move if self._may_name_workspace(name) else None):
                    moved.append(name)
            except (FileNotFoundError, PermissionError):
                self._left_out.unreadable.append(name)
        return moved

    def _may_name_workspace(self, name: str) -> bool:
        """A workspace such as `/app` has a path that other people's code has too, and means otherwise."""
        if len(self._workspace.parts) > 2:
            return True
        folder, _, own = name.rpartition("/")
        return own == "direct_url.json" or folder.endswith((*_FOLDERS_OF_PROGRAMS, "site-packages"))

    def _share(self, tree: Tree) -> None:
        self.shared_trees.append(tree)
        moved = self._copy(tree, self._shared)
        real = self._real_folders(tree, moved)
        for name in tree.folders:
            if name in real:
                os.mkdir(self._base / name)
            elif _is_reached(name, tree, real) and not name.endswith("/__pycache__"):
                self._link(name)
        for name, text in tree.links.items():
            if _is_reached(name, tree, real):
                os.symlink(text, self._base / name)
        for name in tree.files:
            if not _is_reached(name, tree, real) or not (self._shared / name).exists():
                continue
            if (self._shared / name).stat().st_size > LARGEST_READ_WHOLE:
                self._link(name)
            else:
                move = self._into_base if self._may_name_workspace(name) else None
                copy_file(str(self._workspace / name), str(self._base / name), move)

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

    def _stamp_of(self, tree: Tree) -> tuple[int, int]:
        """How many files the private copy of a tree has, and the sum of the times at which they last changed."""
        count = times = 0
        paths = [str(self._shared / tree.name)]
        if not os.path.isdir(paths[0]):
            return (1, os.lstat(paths[0]).st_ctime_ns) if os.path.lexists(paths[0]) else (0, 0)
        for path in paths:
            with os.scandir(path) as entries:
                for entry in entries:
                    if not entry.is_dir(follow_symlinks=False):
                        count += 1
                        times += entry.stat(follow_symlinks=False).st_ctime_ns
                    elif entry.name not in kinds.CACHES:
                        paths.append(entry.path)
        return count, times


def _is_reached(name: str, tree: Tree, real: set[str]) -> bool:
    """Whether a particle's folder has this entry itself, and not only behind a link."""
    return name == tree.name or name.rpartition("/")[0] in real
