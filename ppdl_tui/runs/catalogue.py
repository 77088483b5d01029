"""What the picker offers: bundled examples, programs here, and saved runs."""

import contextlib
import os
import time
from pathlib import Path
from typing import NamedTuple

from ppdl.basics.notes import result_text
from ppdl.errors import PdlError
from ppdl.events.log import EVENTS, LogReader
from ppdl.events.types import RunFinished, RunStarted
from ppdl.language.document import read_document
from ppdl.language.library import read_source
from ppdl.models.services.available import has_local_model
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import is_unfair
from ppdl_tui.system import folders

_DEPTH = 3
_MOST_FOLDERS = 500
_SKIPPED = ("node_modules", "site-packages", "__pycache__")
_TAIL_BYTES = 2**20


def examples() -> list[Path]:
    """The one to start with comes first."""
    first = "short_words" if has_local_model() else "hexagonal"
    return sorted(folders.EXAMPLES.glob("*.pdl"), key=lambda path: (path.stem != first, path))


def programs_here() -> list[Path]:
    found: list[Path] = []
    waiting, bundled = [Path()], folders.EXAMPLES.resolve()
    for folder in waiting:
        with contextlib.suppress(OSError), os.scandir(folder) as entries:
            for entry in sorted(entries, key=lambda entry: entry.name):
                path = folder / entry.name
                if entry.name.endswith(".pdl") and entry.is_file():
                    found.append(path)
                elif entry.is_dir(follow_symlinks=False) and len(path.parts) < _DEPTH and len(waiting) < _MOST_FOLDERS:
                    wanted = not entry.name.startswith(".") and entry.name not in _SKIPPED
                    waiting += [path] if wanted and path.resolve() != bundled else []
    return found


def description(program: Path) -> str:
    try:
        top = read_document(read_source(program)).value
    except PdlError as error:
        return error.problem.message
    return formats.one_line(top["description"].plain()) if isinstance(top, dict) and "description" in top else ""


class Glance(NamedTuple):
    name: str
    about: str


def name_of(program: Path) -> str:
    return program.name if program.is_absolute() else str(program)


def glance_at(path: Path) -> Glance:
    return _glance_at_log(path) if path.suffix == ".jsonl" else Glance(name_of(path), description(path))


def _glance_at_log(log: Path) -> Glance:
    """From the two ends of a log."""
    try:
        start = next((event for event in LogReader(log).new_events() if isinstance(event, RunStarted)), None)
    except PdlError as error:
        return Glance(log.name, error.problem.message)
    if start is None:
        return Glance(log.name, "empty")
    when = time.strftime("%Y-%m-%d %H:%M", time.localtime(start.started_at))
    setting = f"{start.settings.algorithm} × {start.settings.particles}"
    return Glance(Path(start.program).name, f"{when}  {setting:<14}  {_outcome(log)}")


def _outcome(log: Path) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
            lines = file.read().rstrip().split(b"\n")[1:]
        if not lines:
            return "too long to show here"
        # What was applied stands after the report.
        line = next((line for line in reversed(lines) if line.startswith(b'{"type":"RunFinished"')), lines[-1])
        event = EVENTS.decode(line)
    except (OSError, ValueError, PdlError):
        return "unfinished"
    if not isinstance(event, RunFinished):
        return "unfinished"
    if not event.report.distribution:
        return event.report.status
    best = formats.doubted(event.report.distribution)[0]
    caveat = "partial, " if is_unfair(event.report) else ""
    return f"{formats.probability(best):>7}  {caveat}{formats.one_line(result_text(best.value))[:200]}"
