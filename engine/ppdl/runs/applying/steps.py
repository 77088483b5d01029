"""The steps of a proposal, named by their content, and what a report says of them."""

import dataclasses
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ppdl.basics.actions import DIFF_KEY, Applied
from ppdl.basics.digests import digest
from ppdl.errors import shorten, some_of
from ppdl.events.types import ActionNoted, ApplyingEnded, Event
from ppdl.report import Answer, Report


class Step(NamedTuple):
    key: str
    """The same in every run that proposes the same."""
    title: str


def steps_of(answer: Answer) -> list[Step]:
    """Its diff, and then its actions. Two equal actions are two steps."""
    steps = []
    if answer.diff:
        from ppdl.workspace.changes.diffs import files_in

        steps.append(Step(DIFF_KEY + digest(answer.diff, 12), f"write {some_of(files_in(answer.diff), 10)}"))
    seen = Counter[str]()
    for action in answer.deferred:
        name = digest(json.dumps(action.to_json(), sort_keys=True), 12)
        steps.append(Step(f"{name}:{seen[name]}", str(action)))
        seen[name] += 1
    return steps


def keys_of(answer: Answer) -> tuple[str, ...]:
    return tuple(step.key for step in steps_of(answer))


def proposes_something(report: Report) -> bool:
    """Whether the leading answer does."""
    return bool(report.distribution) and report.distribution[0].would_act


def has_proposals(report: Report) -> bool:
    """Whether any answer could be applied."""
    return any(answer.would_act for answer in report.distribution)


def why_not_applied(report: Report) -> str | None:
    """Why the leader is not applied unless a person chooses it."""
    if not report.distribution:
        return "the run has no answer"
    if report.partial and report.status != "solved":  # a search stops at its solution on purpose
        return "the run is partial, so its leader may only be the quickest answer"
    return None


def latest(entries: Iterable[Applied]) -> tuple[Applied, ...]:
    """For each action, the last that is known of it."""
    return tuple({entry.key: entry for entry in entries}.values())


def strangers_among(earlier: Iterable[Applied], steps: Sequence[Step]) -> list[Applied]:
    """What another answer did, or may have done, and this one does not propose."""
    keys = {step.key for step in steps}
    return [entry for entry in earlier if entry.key not in keys and entry.state not in ("failed", "undone")]


def doubtful_among(earlier: Iterable[Applied], steps: Sequence[Step]) -> list[Applied]:
    """The actions of which only the user can find out whether they happened. Of a diff, the files tell."""
    keys = {step.key for step in steps}
    return [entry for entry in earlier if entry.key in keys and entry.state == "in doubt" and not entry.is_diff]


def begins_writing(event: Event) -> bool:
    """From this event to the next about applying, the user's files are being written, and nobody should end that."""
    if not isinstance(event, ActionNoted) or event.is_earlier:
        return False
    return event.action.is_diff and event.action.state == "in doubt"


def with_applying(report: Report, event: ActionNoted | ApplyingEnded) -> Report:
    if isinstance(event, ApplyingEnded):
        return dataclasses.replace(report, not_applied=event.failure)
    if event.is_earlier:
        return report
    unfinished = "applying was broken off"  # unless a later event says otherwise
    if event.action.state == "in doubt":
        unfinished += f", and {shorten(event.action.title, 200)} is in doubt"
    return dataclasses.replace(report, applied=latest([*report.applied, event.action]), not_applied=unfinished)
