"""What a `_CoqProject` tells the prover."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.files import read_text
from ppdl.errors import file_error

PROJECT_VARIABLE = "PPDL_ROCQ_PROJECT"
"""Names the project's file, for agents that do not pass it on."""
_ARGUMENTS = {"-Q": 2, "-R": 2, "-I": 1, "-arg": 1}


@dataclass(frozen=True, slots=True)
class Project:
    file: str
    options: tuple[str, ...]
    folders: tuple[str, ...]
    prefixes: tuple[str, ...]
    """The logical names of its libraries."""


def project_file_for(source: Path) -> Path | None:
    files = (folder / name for folder in source.resolve().parents for name in ("_RocqProject", "_CoqProject"))
    return next(filter(Path.is_file, files), None)


def read_project(file: Path) -> Project:
    """Raises PdlError."""
    try:
        words = shlex.split(read_text(file).replace("\\", "/"), comments=True)
        options, folders, prefixes = list[str](), list[str](), list[str]()
        while words:
            word = words.pop(0)
            given = [words.pop(0) for _ in range(_ARGUMENTS.get(word, 0))]
            if word == "-arg":
                options += shlex.split(given[0])
            elif given:
                folders.append(os.path.abspath(file.parent / given[0]))
                options += [word, folders[-1], *given[1:]]
                prefixes += given[1:]
    except (ValueError, IndexError) as error:
        reason = f"{word} lacks an argument" if isinstance(error, IndexError) else str(error).lower()
        raise file_error(file, f"cannot read the project: {reason}") from None
    return Project(str(file), tuple(options), tuple(folders), tuple(prefixes))
