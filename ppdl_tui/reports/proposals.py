"""In a few words: what an answer would do to the world, and what has been done."""

from collections.abc import Sequence
from pathlib import Path

from ppdl.basics.actions import Applied
from ppdl.report import Answer, Report
from ppdl.runs.journal import proposes_something, steps_of, why_not_applied
from ppdl_tui.reports import formats

_MARKS = {"done": "✓", "done before": "✓", "failed": "✗", "in doubt": "?"}


def proposal_lines(answer: Answer) -> list[str]:
    lines = [f"→ {action}" for action in answer.deferred]
    return [f"± {diff_in_brief(answer.diff)}", *lines] if answer.diff else lines


def diff_in_brief(diff: str) -> str:
    from ppdl.workspace.changes import files_in

    files, signs, is_in_hunk = files_in(diff), [], False
    for line in diff.split("\n"):
        is_in_hunk = line.startswith("@@") or (is_in_hunk and not line.startswith("diff "))
        signs += [line[:1]] if is_in_hunk else []
    named = ", ".join(files) if len(files) <= 3 else formats.counted(len(files), "file")
    return f"{named} (+{signs.count('+')} −{signs.count('-')})" if signs else named


def applied_line(entry: Applied) -> str:
    detail = f": {formats.one_line(entry.detail)}" if entry.detail else ""
    return f"{_MARKS[entry.state]} {formats.one_line(entry.title)} · {entry.state}{detail}"


def applying_advice(report: Report, earlier: Sequence[Applied], log: Path | None) -> list[str]:
    """For a run without the screen. `log` holds its replies."""
    if report.applied or report.not_applied:
        return []
    advice = [f"In the reused run, {entry.title} is in doubt." for entry in earlier if entry.state == "in doubt"]
    if not proposes_something(report) or why_not_applied(report):
        return advice
    done = {entry.key for entry in earlier if entry.state.startswith("done")}
    if all(step.key in done for step in steps_of(report.distribution[0])):
        return advice
    way = f"--reuse {log} --apply carries it out" if log else "--apply would; with --log FILE you can look first"
    return [*advice, f"What the leading answer proposes has not been done: {way}."]
