"""The record of what was carried out, by which no action is carried out twice."""

import contextlib
import dataclasses
import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ppdl.basics.actions import Applied
from ppdl.basics.digests import digest
from ppdl.basics.locks import try_lock
from ppdl.errors import PdlError, file_error, shorten
from ppdl.events.log import EVENTS, LogReader
from ppdl.events.types import ActionNoted, ApplyingEnded
from ppdl.report import Answer, Report

DISSENT = "The particles behind the leading answer differ in their"
_LONGEST_LINE = 2**26


class Step(NamedTuple):
    key: str
    title: str


def steps_of(answer: Answer) -> list[Step]:
    """Its diff, and then its actions. Two equal actions are two steps."""
    steps, seen = [], Counter[str]()
    if answer.diff:
        from ppdl.workspace.changes import files_in

        steps.append(Step(f"diff:{digest(answer.diff, 12)}", f"write {', '.join(files_in(answer.diff))}"))
    for action in answer.deferred:
        name = digest(json.dumps(action.to_json(), sort_keys=True), 12)
        steps.append(Step(f"{name}:{seen[name]}", str(action)))
        seen[name] += 1
    return steps


def proposes_something(report: Report) -> bool:
    return bool(report.distribution and (report.distribution[0].deferred or report.distribution[0].diff))


def why_not_applied(report: Report) -> str | None:
    if not report.distribution:
        return "the run has no answer"
    if report.partial and report.status != "solved":  # a search stops at its solution on purpose
        return "the run is partial, so its leader may only be the quickest answer"
    return None


def latest(entries: Iterable[Applied]) -> tuple[Applied, ...]:
    """For each action, the last that is known of it."""
    return tuple({entry.key: entry for entry in entries}.values())


def strangers_among(earlier: Iterable[Applied], steps: Sequence[Step]) -> list[Applied]:
    """What an earlier leader did, or may have done, and this one does not propose."""
    keys = {step.key for step in steps}
    return [entry for entry in earlier if entry.key not in keys and entry.state != "failed"]


def with_applying(report: Report, event: ActionNoted | ApplyingEnded) -> Report:
    if isinstance(event, ApplyingEnded):
        return dataclasses.replace(report, not_applied=event.failure)
    if event.is_earlier:
        return report
    unfinished = "applying was broken off"  # unless a later event says otherwise
    if event.action.state == "in doubt":
        unfinished += f", and {shorten(event.action.title, 200)} is in doubt"
    return dataclasses.replace(report, applied=latest([*report.applied, event.action]), not_applied=unfinished)


@contextlib.contextmanager
def kept_in(log: Path) -> Iterator[tuple[list[Applied], Callable[[Applied], None]]]:
    """Gives what a reused log knows by now, and a way to add to it. Raises PdlError, as that way does."""
    try:
        file = log.open("r+b")
    except OSError as error:
        raise _unwritable(log, error) from None

    def add(entry: Applied) -> None:
        try:
            file.write(f"{EVENTS.encode(ActionNoted(action=entry))}\n".encode())
            file.flush()
            os.fsync(file.fileno())
        except OSError as error:
            raise _unwritable(log, error) from None

    with file:
        if try_lock(file) is False:
            raise file_error(log, "another run has this log open, and may be applying the same actions")
        known = [event.action for event in LogReader(log).new_events([ActionNoted]) if isinstance(event, ActionNoted)]
        # A crash may have left half a line.
        start = file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_LINE, 0))
        file.truncate(file.seek(start + file.read().rfind(b"\n") + 1))
        yield known, add


def _unwritable(log: Path, error: OSError) -> PdlError:
    return file_error(log, f"cannot record the action in the reused log: {error.strerror}")
