"""Imports the modules that lie beside a program, and keeps them apart from those of other programs.

Python has one `sys.modules`, and two programs may each have a `helper`. So the modules are kept by their folder, and
each block, and each import statement of the user's, first puts those of its own folders in view.
"""

import builtins
import contextlib
import functools
import os
import sys
import threading
import types
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

from ppdl.basics.files import read_bytes
from ppdl.basics.user_functions import file_named_in, function_named

Folders = tuple[str, ...]
"""Where a block's imports are looked for, the nearest first."""

_LONGEST_WAIT_SECONDS = 60
"""For another program's import, which may never end."""


class OwnModules:
    """One run's use of the modules beside its files."""

    def __init__(self) -> None:
        self._met: dict[Path, str] = {}

    def folders_for(self, nearest: Sequence[Path]) -> Folders:
        """These come first, and then the other folders in which the run has run Python."""
        for folder in nearest:
            if folder not in self._met:
                self._met[folder] = str(folder.resolve())
                _VIEW.open(self, self._met[folder])
        return tuple(dict.fromkeys([*(self._met[folder] for folder in nearest), *self._met.values()]))

    def loaded(self) -> list[types.ModuleType]:
        return [module for folder in self._met.values() for module in _VIEW.modules_in(folder)]

    def close(self) -> None:
        _VIEW.close(self)


class _Builtins(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        return vars(builtins)[name]  # it was added since


@functools.lru_cache(maxsize=64)
def _builtins_of(folders: Folders) -> _Builtins:
    def import_(*arguments: Any, **keywords: Any) -> Any:
        with _VIEW.held_on(folders):
            return builtins.__import__(*arguments, **keywords)

    return _Builtins(vars(builtins), __import__=import_)


def enter(folders: Folders) -> dict[str, Any]:
    """Puts these folders' modules in view, and gives the built-in names for code that imports from them."""
    names = _builtins_of(folders)
    with _VIEW.held_on(folders):
        names.update(vars(builtins), __import__=names["__import__"])
    return names


def function_with_neighbours(name: str, what: str, folder: Path = Path()) -> tuple[Callable[..., Any], str]:
    """Like `function_named`, and its file can import the modules beside it, as a script can."""
    with contextlib.closing(OwnModules()) as own:
        folders = own.folders_for([file_named_in(name, folder).parent])
        return function_named(name, what, folder, _builtins_of(folders))


class _View:
    """What `sys.modules` and `sys.path` show of users' folders. As a finder, it learns which modules are theirs."""

    def __init__(self) -> None:
        self._folders: Folders = ()
        self._shown: dict[str, str] = {}
        """The folder of each of their modules that `sys.modules` has, or is about to have."""
        self._hidden: dict[str, dict[str, types.ModuleType]] = defaultdict(dict)
        self._stamps: dict[str, dict[str, object]] = defaultdict(dict)
        self._runs: set[OwnModules] = set()
        self._importing: list[int] = []
        self._changed = threading.Condition()

    def open(self, run: OwnModules, folder: str) -> None:
        """If one of the folder's modules was edited since it was imported, all are imported anew."""
        with self._changed:
            self._runs.add(run)
            if self not in sys.meta_path:
                sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
            if not self._importing and any(_stamp(file) != old for file, old in self._stamps.get(folder, {}).items()):
                self._show(())
                del self._stamps[folder]
                self._hidden.pop(folder, None)

    def close(self, run: OwnModules) -> None:
        """The modules stay until another program needs their names, since a result may be of one of their classes."""
        with self._changed:
            self._runs.discard(run)
            if not self._runs:
                self._set_path(())

    def modules_in(self, folder: str) -> list[types.ModuleType]:
        shown = [sys.modules.get(name) for name, owner in list(self._shown.items()) if owner == folder]
        return [*filter(None, shown), *self._hidden.get(folder, {}).values()]

    @contextlib.contextmanager
    def held_on(self, folders: Folders) -> Iterator[None]:
        thread = threading.get_ident()
        with self._changed:
            if folders != self._folders and thread not in self._importing:
                self._changed.wait_for(lambda: folders == self._folders or not self._importing, _LONGEST_WAIT_SECONDS)
                if folders != self._folders:
                    self._show(folders)
            self._importing.append(thread)
        try:
            yield
        finally:
            with self._changed:
                self._importing.remove(thread)
                self._changed.notify_all()

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        folder = self._shown.get(name.partition(".")[0]) if path else _first_with(name, self._folders)
        spec = PathFinder.find_spec(name, path) if folder else None
        if not folder or not spec:
            return None
        if spec.origin and type(spec.loader) is SourceFileLoader and Path(spec.origin).is_relative_to(folder):
            spec.loader = _Loader(name, spec.origin, _builtins_of(self._folders))
            self._stamps[folder][spec.origin] = _stamp(spec.origin)
        elif spec.origin:  # an installed package of that name, or an extension, which cannot be loaded twice
            return None
        self._shown[name] = folder
        return spec

    def _show(self, folders: Folders) -> None:
        while self._shown:
            name, folder = self._shown.popitem()
            if module := sys.modules.pop(name, None):
                self._hidden[folder][name] = module
        for folder in folders:
            for name in list(self._hidden.get(folder, ())):
                top = name.partition(".")[0]
                is_free = top not in sys.modules or self._shown.get(top) == folder
                if is_free and _first_with(top, folders) == folder:
                    sys.modules[name], self._shown[name] = self._hidden[folder].pop(name), folder
        self._set_path(folders)

    def _set_path(self, folders: Folders) -> None:
        path = list(sys.path)
        for folder in self._folders:
            with contextlib.suppress(ValueError):  # users' code may have taken it out
                path.remove(folder)
        sys.path[:], self._folders = [*folders, *path], folders


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: str, built_in: dict[str, Any]) -> None:
        super().__init__(name, file)
        self._built_in = built_in

    def get_code(self, fullname: str) -> types.CodeType:
        """Always from the source, since cached bytecode misses an edit that was made within the same second."""
        return self.source_to_code(read_bytes(self.path), self.path)

    def exec_module(self, module: types.ModuleType) -> None:
        vars(module)["__builtins__"] = self._built_in
        super().exec_module(module)


def _first_with(name: str, folders: Folders) -> str | None:
    return next((folder for folder in folders if PathFinder.find_spec(name, [folder])), None)


def _stamp(file: str) -> object:
    with contextlib.suppress(OSError):
        status = os.stat(file)
        return status.st_mtime_ns, status.st_size
    return None


_VIEW = _View()
