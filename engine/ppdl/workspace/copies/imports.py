"""Sees to it that a command in a particle's folder tests the code there, and says where that cannot be ensured."""

import contextlib
import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ppdl.basics.folder_copy import PathMove
from ppdl.workspace.copies import import_redirect
from ppdl.workspace.git import LOCATING_VARIABLES

_LISTS_OF_PATHS = ("PATH", "PYTHONPATH", "NODE_PATH", "VIRTUAL_ENV", "CONDA_PREFIX", "UV_PROJECT_ENVIRONMENT")
_PACKAGE_FOLDERS = ("lib/python*/site-packages", "lib/python*/dist-packages", "Lib/site-packages")
_FILES_OF_EDITABLE_INSTALLS = ("*.pth", "*.egg-link", "*editable*.py")
_DROPS_PYTHONPATH = re.compile(r"PYTHONPATH=(?!\S*\$\{?PYTHONPATH)|python[\d.]* +-[A-Za-z]*[IE]|\benv +-i\b")
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|([^\s"'=;&|<>()]+)""")


class Imports:
    """Knows where commands would import the workspace's code from."""

    def __init__(self, workspace: Path, base: Path, shared: Path, startup_folder: Path) -> None:
        """Makes `startup_folder`, which Python is to find its `sitecustomize` in. Raises OSError."""
        self._workspace = workspace
        self._base = base
        self._shared = shared
        self._startup_folder = startup_folder
        self.own_environments: list[str] = []
        """The virtual environments within the workspace."""
        self.ignored: set[str] = set()
        startup_folder.mkdir()
        shutil.copyfile(import_redirect.__file__, startup_folder / "sitecustomize.py")

    def environment_in(self, copy: str, variables: Mapping[str, str]) -> dict[str, str]:
        """The variables for a command in this copy. An environment that the user has activated is the copy's there."""
        environment = {name: value for name, value in variables.items() if name not in LOCATING_VARIABLES}
        for name in filter(environment.get, _LISTS_OF_PATHS):
            entries = environment[name].split(os.pathsep)
            environment[name] = os.pathsep.join(self.place_in(copy, entry) for entry in entries)
        search_path = [str(self._startup_folder), *filter(None, [environment.get("PYTHONPATH")])]
        environment["PYTHONPATH"] = os.pathsep.join(search_path)
        environment[import_redirect.COPY_VARIABLE] = copy
        environment[import_redirect.ORIGINALS_VARIABLE] = os.pathsep.join([str(self._workspace), str(self._shared)])
        return environment

    def place_in(self, copy: str, path: str) -> str:
        """For a full path within the workspace, the same place in the copy, if that has it. Else the path itself."""
        name = self._name_of(path)
        if name is None or not os.path.lexists(self._base / name):
            return path
        return os.path.normpath(os.path.join(copy, name))

    def doubts_about(self, command: str, copy: str) -> list[str]:
        """The reasons why this shell command, run in the copy, may test other code than the copy's."""
        paths = list(_paths_in(command))
        doubts = []
        if any(map(self._is_projects_code, paths)):
            doubts.append("it names the workspace by its full path. Use a relative path")
        outside = _environments_of(paths)
        if _DROPS_PYTHONPATH.search(command):
            # The copy's own environments need no help from that variable.
            foreign = [each for each in outside if self._name_of(str(each)) is None or str(each) in command]
            if environment := self.editable_among(foreign):
                doubts.append(f"it drops PYTHONPATH, so the editable install in {environment} leads to the original")
        if "install" not in command:
            own = [Path(copy, name) for name in self.own_environments]
            outside = [each for each in outside if self.place_in(copy, str(each)) == str(each)]
            for package in _installed_copies([*own, *outside], [self._workspace, Path(copy)]):
                doubts.append(f"{package} is installed from this project, and not as editable. Use pip install -e")
        return doubts

    @cached_property
    def editable_for_tools(self) -> Path | None:
        """An environment from which the program's own Python, or a command that it starts, imports the original."""
        return self.editable_among([Path(sys.prefix), *_environments_of([])])

    def editable_among(self, environments: Iterable[Path]) -> Path | None:
        marker = PathMove(self._workspace, "")
        for environment in environments:
            for file in _files_in(environment, _FILES_OF_EDITABLE_INSTALLS):
                with contextlib.suppress(OSError):
                    content = file.read_bytes()
                    if marker.made_in(content) != content:
                        return environment
        return None

    def _name_of(self, path: str) -> str | None:
        """The path within the workspace. The last part is not followed, as it may be a link to an interpreter."""
        if not os.path.isabs(path):
            return None
        real = Path(os.path.realpath(os.path.dirname(path)), os.path.basename(path))
        for spelling in (real, Path(os.path.realpath(path))):
            if spelling.is_relative_to(self._workspace):
                return spelling.relative_to(self._workspace).as_posix()
        return None

    def _is_projects_code(self, path: str) -> bool:
        name = self._name_of(path)
        if name is None or not os.path.lexists(self._base / name):
            return False
        return self.ignored.isdisjoint([name, *(parent.as_posix() for parent in Path(name).parents)])


def _paths_in(command: str) -> Iterator[str]:
    """The full paths among a command's words, as the shell would expand them. $PWD is the copy there."""
    for groups in _WORD.findall(command):
        word = "".join(groups)
        for text in dict.fromkeys([word, *re.split(r"[\s:]", word)]):
            path = text if "PWD" in text else os.path.expanduser(os.path.expandvars(text))
            if os.path.isabs(path):
                yield path


def _environments_of(programs: list[str]) -> list[Path]:
    """The Python environments that these programs belong to, and those that are active."""
    on_the_path = filter(None, map(shutil.which, ("python", "python3", "pytest")))
    prefixes = [Path(program).parent.parent for program in (*programs, *on_the_path)]
    prefixes += [Path(os.environ[name]) for name in ("VIRTUAL_ENV", "CONDA_PREFIX") if os.environ.get(name)]
    return list(dict.fromkeys(prefixes))


def _files_in(environment: Path, patterns: Iterable[str]) -> Iterator[Path]:
    for folder in _PACKAGE_FOLDERS:
        for pattern in patterns:
            yield from sorted(environment.glob(f"{folder}/{pattern}"))


def _installed_copies(environments: list[Path], projects: list[Path]) -> Iterator[str]:
    """The packages that an installer has copied from one of these folders, and which no later edit there reaches."""
    for environment in environments:
        for file in _files_in(environment, ["*.dist-info/direct_url.json"]):
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
                origin = json.loads(file.read_bytes())
                source = Path(unquote(urlsplit(origin["url"]).path))
                if not origin["dir_info"].get("editable") and any(map(source.is_relative_to, projects)):
                    yield file.parent.name.partition("-")[0]
