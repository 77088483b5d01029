"""What a `_CoqProject` tells the prover."""

import os
import shlex
from dataclasses import dataclass, replace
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
    library: str = ""
    """The logical name of the file that is being worked on."""


def project_file_for(source: Path) -> Path | None:
    files = (folder / name for folder in source.resolve().parents for name in ("_RocqProject", "_CoqProject"))
    return next(filter(Path.is_file, files), None)


def read_project(file: Path) -> Project:
    """From a project's file, or as the compiler would see things from a `.v` file in its folder. Raises PdlError."""
    if file.suffix == ".v":
        return _around(file.resolve())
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


def _around(source: Path) -> Project:
    file, folder = project_file_for(source), source.parent
    project = read_project(file) if file else Project("", (), (), ())
    options = project.options
    roots = [
        (Path(options[at + 1]).resolve(), options[at + 2])
        for at in range(len(options) - 2)
        if options[at] in ("-Q", "-R")
    ]
    names = [
        [*prefix.split("."), *folder.relative_to(root).parts] for root, prefix in roots if folder.is_relative_to(root)
    ]
    parts = [part for part in (*(names[-1] if names else ()), source.stem) if part]
    library = ".".join(parts) if all(part.replace("'", "_").isidentifier() for part in parts) else ""
    # The option looks through every folder below, so it is given only where there is something to load.
    if not names and any(
        other != source.with_suffix(other.suffix) for end in ("v", "vo") for other in folder.glob(f"*.{end}")
    ):
        project = replace(project, options=(*options, "-Q", str(folder), ""), folders=(*project.folders, str(folder)))
    return replace(project, library=library)
