"""Sees to it that a run which may propose something leaves a log, and finds the newest proposal again."""

import contextlib
import json
import os
import re
from pathlib import Path

from ppdl.basics.digests import digest
from ppdl.basics.files import read_text, replace_file
from ppdl.basics.state_folder import writable_state_folder
from ppdl.errors import PdlError, Problem
from ppdl_tui.runs.launch import Launch
from ppdl_tui.system import folders

_MAY_DEFER = re.compile(r"""\bdeferred["']?\s*:|\blang["']?\s*:\s*["']?pdl""", re.IGNORECASE)
_OTHER_FILE = re.compile(r"""\b(?:include|import)["']?[ ]*:\s*["']?([^"'\n,}#]*)""")


def may_propose(launch: Launch) -> bool:
    """Goes by the text of the program's files, and says yes in doubt. A run that keeps no log is much quicker."""
    if launch.settings.workspace:
        return True
    files = [launch.program]
    for file in files:
        try:
            text = read_text(file) if file.is_file() else None
        except PdlError:
            return False  # the run says what is wrong with it
        if text is None:
            return file.exists()  # a pipe, which only the run may read
        if _MAY_DEFER.search(text):
            return True
        for name in _OTHER_FILE.findall(text):
            if not (other := _file_named(name.strip(), [file.parent, launch.program.parent])):
                return True
            if other not in files:
                files.append(other)
    return False


def _file_named(name: str, folders: list[Path]) -> Path | None:
    candidates = (Path(f"{folder / name}{ending}") for folder in folders for ending in (".pdl", ""))
    return next((path.resolve() for path in candidates if os.path.isfile(path)), None)


def log_for_proposals(program: Path) -> Path:
    """For a run that was given no log. It is among the saved runs, unless the home folder is read-only."""
    usual = folders.new_run_log(program)
    with contextlib.suppress(OSError):  # whoever opens it says what is wrong
        return writable_state_folder() / usual.parent.name / usual.name
    return usual


def note_newest_proposal(log: Path) -> None:
    """Remembers this log for the working folder."""
    with contextlib.suppress(OSError):
        pointer = _pointer()
        pointer.parent.mkdir(exist_ok=True)
        replace_file(pointer, json.dumps(os.path.abspath(log)))


def newest_proposal() -> Path:
    """The log of the last run that was started in the working folder and proposed something. Raises PdlError."""
    try:
        return Path(json.loads(_pointer().read_bytes()))
    except (OSError, ValueError, TypeError):
        problem = Problem("no run that was started in this folder has proposed anything", hint="name the run's log")
        raise PdlError(problem) from None


def _pointer() -> Path:
    return writable_state_folder() / "newest" / digest(os.getcwd(), 12)
