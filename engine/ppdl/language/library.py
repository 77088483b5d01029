"""Finds a program's files, and parses each of them once."""

import functools
import os
from collections.abc import Callable
from pathlib import Path

from ppdl.basics.files import read_text
from ppdl.errors import PdlError, did_you_mean
from ppdl.language.reader import read_program
from ppdl.language.source import Place, Source
from ppdl.language.syntax import Block

MAX_PROGRAM_BYTES = 8 * 2**20
# An evaluation runs one program thousands of times.
_parsed = functools.lru_cache(maxsize=32)(read_program)


def read_source(path: Path) -> Source:
    return Source(str(path), read_text(path, MAX_PROGRAM_BYTES), path.parent)


class Library:
    def __init__(self, main: Source, on_source: Callable[[Source], None] = lambda source: None) -> None:
        self.main = main
        self.main_file = Path(main.name).resolve()
        self._on_source = on_source
        self._programs: dict[Path, Block | PdlError] = {}
        self._found: dict[tuple[str, Path, str], Path] = {}

    def folders(self, place: Place) -> tuple[Path, ...]:
        """Where a path that is named at this place may start."""
        own, main = place.source.folder, self.main.folder
        return (main,) if own is main or own == main else (own, main)

    def find(self, name: str, place: Place, suffix: str = "") -> Path:
        key = (name, place.source.folder, suffix)
        if key not in self._found:
            paths = [folder / os.path.expanduser(name) for folder in self.folders(place)]
            candidates = [Path(f"{path}{ending}") for path in paths for ending in (suffix, "")]
            found = next((path for path in candidates if os.path.exists(path) and not os.path.isdir(path)), None)
            if found is None and os.path.isdir(paths[0]):
                raise place.error(f'"{name}" is a folder, not a file')
            if found is None:
                siblings = os.listdir(paths[0].parent) if os.path.isdir(paths[0].parent) else []
                looked = " and ".join(f'"{folder}"' for folder in self.folders(place))
                hint = did_you_mean(paths[0].name, siblings) or f"looked in {looked}"
                raise place.error(f'no such file: "{name}"', hint)
            self._found[key] = found
        return self._found[key]

    def program(self, path: Path) -> Block:
        key = path.resolve()
        if key not in self._programs:
            try:
                source = self.main if key == self.main_file else read_source(path)
                if source is not self.main:
                    self._on_source(source)
                self._programs[key] = _parsed(source)
            except PdlError as error:
                self._programs[key] = error
        found = self._programs[key]
        if isinstance(found, PdlError):
            raise PdlError(found.problem)
        return found

    @staticmethod
    def refuse_cycle(open_files: list[Path], file: Path, place: Place) -> None:
        if file in open_files:
            names = " → ".join(path.name for path in (*open_files[open_files.index(file) :], file))
            raise place.error(f"these files bring each other in, in a cycle: {names}")
