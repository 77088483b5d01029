"""The workbench's saved runs: finding a program's last one, and choosing those to prune."""

import contextlib
import dataclasses
import glob
import itertools
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ppdl.basics.state_folder import state_folder
from ppdl.errors import PdlError
from ppdl.events.log import LogReader
from ppdl.events.types import CallFinished, CallStarted, RunStarted
from ppdl.runs.applying.journal import APPLIED_FOLDER
from ppdl.runs.applying.steps import latest
from ppdl.runs.earlier import Earlier, read_earlier
from ppdl_tui.system import folders

_MOST_GATHERED = 20


class LastRun(NamedTuple):
    logs: list[Path]
    """Those of one seed, the newest first. A run that was cut short lacks replies that an earlier one has."""
    started: RunStarted
    is_dear: bool
    """A language model gave replies."""

    def read(self, redraws: bool = False) -> Earlier:
        runs = []
        for log in reversed(self.logs):
            with contextlib.suppress(PdlError):
                runs.append(read_earlier(log, redraws))
        replies = {key: reply for run in runs for key, reply in run.replies.items()}
        applied = latest(entry for run in runs for entry in run.applied)
        newest = runs[-1] if runs else Earlier(self.logs[0], {}, None)
        return dataclasses.replace(
            newest, log=self.logs[0], replies=replies, seed=self.started.settings.seed, applied=applied
        )


def saved_runs(name: str = "*") -> list[Path]:
    """The newest first. A name starts with the time, and ends with a count."""
    logs = folders.runs_folder().glob(f"{name}.jsonl")
    return sorted(logs, key=lambda log: (log.name[:15], log.stem.rpartition("-")[2].zfill(9)), reverse=True)


def last_run_of(program: Path, seed: int | None = None) -> LastRun | None:
    """That got a reply, and has this seed if one is given."""
    found = (run for run in _runs_of(program) if seed in (None, run.started.settings.seed))
    if not (runs := list(itertools.islice(found, _MOST_GATHERED))):
        return None
    alike = [run for run in runs if run.started.settings.seed == runs[0].started.settings.seed]
    return LastRun([run.logs[0] for run in alike], runs[0].started, any(run.is_dear for run in alike))


def _runs_of(program: Path) -> Iterator[LastRun]:
    for log in saved_runs(f"*-{glob.escape(program.stem[:60])}-*")[: 5 * _MOST_GATHERED]:
        with contextlib.suppress(PdlError):
            events, is_dear = LogReader(log).new_events((RunStarted, CallStarted, CallFinished)), False
            start = next((event for event in events if isinstance(event, RunStarted)), None)
            is_its = start and os.path.realpath(Path(start.folder, start.program)) == os.path.realpath(program)
            for event in itertools.islice(events, 20_000) if is_its else ():
                if isinstance(event, CallStarted):
                    is_dear |= event.asks_language_model
                elif start and isinstance(event, CallFinished):
                    yield LastRun([log], start, is_dear)
                    break


def to_prune(days: float | None, megabytes: float | None) -> list[Path]:
    """Those that are older, and the oldest of what does not fit. A run that is going on stays."""
    chosen, size = [], 0
    for log in saved_runs():
        size += log.stat().st_size
        is_old = days is not None and time.time() - log.stat().st_mtime > days * 86400
        if (is_old or (megabytes is not None and size > megabytes * 2**20)) and LogReader(log).is_unused():
            chosen.append(log)
    return chosen


def backups_to_prune(days: float | None) -> list[Path]:
    """The folders of files that diffs replaced longer ago than this. The small ledgers beside them stay."""
    if days is None:
        return []
    backups = (folder for folder in (state_folder() / APPLIED_FOLDER).glob("*/*") if folder.is_dir())
    return [folder for folder in backups if time.time() - folder.stat().st_mtime > days * 86400]
