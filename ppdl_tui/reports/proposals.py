"""In a few words: what an answer would do to the world, and what has been done."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from ppdl.basics.actions import Applied
from ppdl.report import Answer, Report
from ppdl.runs.applying.steps import has_proposals, keys_of, proposes_something, why_not_applied
from ppdl_tui.reports import formats

_MARKS = {"done": "✓", "done before": "✓", "failed": "✗", "in doubt": "?", "undone": "↶"}


def proposal_lines(answer: Answer) -> list[str]:
    lines = [f"→ {action}" for action in answer.deferred]
    return [f"± {diff_in_brief(answer.diff)}", *lines] if answer.diff else lines


def diff_in_brief(diff: str) -> str:
    from ppdl.workspace.changes.diffs import files_in

    files, signs, is_in_hunk = files_in(diff), [], False
    for line in diff.split("\n"):
        is_in_hunk = line.startswith("@@") or (is_in_hunk and not line.startswith("diff "))
        signs += [line[:1]] if is_in_hunk else []
    named = ", ".join(files) if len(files) <= 3 else formats.counted(len(files), "file")
    return f"{named} (+{signs.count('+')} −{signs.count('-')})" if signs else named


def applied_line(entry: Applied) -> str:
    detail = f": {formats.one_line(entry.detail)}" if entry.detail else ""
    return f"{_MARKS[entry.state]} {formats.one_line(entry.title)} · {entry.state}{detail}"


def applying_advice(
    report: Report, earlier: Sequence[Applied], log: Path | None, letters: Sequence[int] = ()
) -> list[str]:
    """What a command says last of a run's proposals. `earlier` is what a reused run did, and `log` holds them whole."""
    if report.applied and not report.not_applied:
        return undoing_advice(report, log)
    advice = []
    if not report.applied and not report.not_applied:
        advice = [f"In the reused run, {entry.title} is in doubt." for entry in earlier if entry.state == "in doubt"]
    if log is None or not has_proposals(report):
        return advice
    command = f"ppdl-tui apply {_as_typed(log)}"
    done = {entry.key for entry in earlier if entry.is_done}
    if any(entry.state != "failed" for entry in report.applied):
        return [f"`{command}` carries on with what is left.", *undoing_advice(report, log)]
    if proposes_something(report) and done.issuperset(keys_of(report.distribution[0])):
        return advice
    if why_not_applied(report) or not proposes_something(report):
        first = next(rank for rank, answer in enumerate(report.distribution) if answer.would_act)
        letter = formats.answer_name(letters[first] if letters else first)
        return [*advice, f"Nothing has been applied: `{command} --answer {letter}` carries that answer out."]
    others = ", and --answer chooses another" if len(report.distribution) > 1 else ""
    return [*advice, f"Nothing has been applied: `{command}` carries out the leading answer{others}."]


def undoing_advice(report: Report, log: Path | None) -> list[str]:
    if log and any(entry.is_diff and entry.state == "done" for entry in report.applied):
        return [f"`ppdl-tui apply {_as_typed(log)} --undo` restores the files."]
    return []


def _as_typed(path: Path) -> str:
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
