"""Reports and problems as plain terminal output."""

import json
import shutil
import sys
import traceback
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TextIO

import click

from ppdl.basics import debugging
from ppdl.basics.images import is_image, shown_text
from ppdl.basics.notes import result_text
from ppdl.errors import Problem, shorten
from ppdl.report import Answer, Report
from ppdl.runs.applying.steps import has_proposals
from ppdl_tui.cli.output import reader_may_leave
from ppdl_tui.reports import formats
from ppdl_tui.reports.proposals import applied_line, proposal_lines
from ppdl_tui.reports.summaries import (
    comparison_json,
    field_rows,
    final_spending,
    is_unfair,
    shown_answers,
    stand_ins,
    summary,
    total,
)

if TYPE_CHECKING:
    from ppdl_tui.state.story import Passage

MAX_ROWS = 20
_MAX_ERRORS = 5
_DIFF_COLOURS = {"+": "green", "-": "red", "@": "cyan"}
_PASSAGE_COLOURS = {"added": "green", "removed": "red", "fact": "cyan", "error": "red", "score": "yellow"}
_HEADINGS = {"votes": "share of votes", "ranking": "ranking weight"}


def exit_status(report: Report) -> int:
    if report.status == "interrupted":
        return 130
    if report.malformed:
        return 2
    return 0 if report.distribution and not report.not_applied else 1


def print_problem(problem: Problem, severity: str = "error", note: str = "") -> None:
    if cause := sys.exception():
        # Only its frames: the problem has its words, with the keys of the command line hidden.
        debugging.log(f"the following {severity} was raised here:\n{''.join(traceback.format_tb(cause.__traceback__))}")
    click.echo(styled_problem(problem, severity, note), err=True)


def styled_problem(problem: Problem, severity: str, note: str = "") -> str:
    place = f"{problem.position}: " if problem.position else ""
    label = click.style(f"{severity}: ", fg="red" if severity == "error" else "yellow", bold=True)
    first, *further = problem.message.split("\n")  # those may be the output of a command
    text = formats.printable("\n".join([first + note, *further, *problem.details()]))
    return click.style(formats.printable(place), bold=True) + label + text


def print_note(text: str) -> None:
    if sys.stderr.isatty():
        click.echo("\r\x1b[K", err=True, nl=False)  # a line of progress may stand there
    print_problem(Problem(text), "note")


def print_passages(passages: Sequence["Passage"], output: TextIO) -> None:
    for passage in passages:
        for line in formats.printable(passage.text).split("\n"):
            colour = _PASSAGE_COLOURS.get(passage.kind)
            click.secho("  " * passage.depth + line, fg=colour, bold=passage.kind == "title", file=output)


def print_as_asked(
    reports: Sequence[Report], names: Sequence[str] | None, output: TextIO, as_json: bool, letters: Sequence[int] = ()
) -> None:
    """With `names`, as a comparison. `letters` are those of one run's answers, if they do not follow the ranks."""
    with reader_may_leave(output):
        if as_json:
            print_json(comparison_json(reports) if names else reports[0].to_json(), output)
        elif names:
            print_comparison(names, reports, output)
        else:
            print_report(reports[0], output, letters)


def print_report(report: Report, output: TextIO, letters: Sequence[int] = ()) -> None:
    for failure in report.errors[:_MAX_ERRORS]:
        note = f" ({failure.count} particles)" if failure.count > 1 else ""
        print_problem(failure.problem, note=note)
    if rest := report.errors[_MAX_ERRORS:]:
        click.echo(f"and {formats.counted(len(rest), 'more error')}; --json lists all", err=True)
    for warning in report.warnings:
        print_problem(Problem(warning), "warning")
    if report.distribution:
        _print_distribution(report, output, letters or range(len(report.distribution)))
        _print_fields(report, output)
    if not report.malformed:
        _print_facts(summary(report), output if report.distribution else sys.stderr)
    for entry in report.applied:
        click.echo(applied_line(entry), file=output)
    if report.not_applied:
        print_problem(Problem(f"not applied: {report.not_applied}"))


def _print_distribution(report: Report, output: TextIO, letters: Sequence[int]) -> None:
    from rich.text import Text

    from ppdl_tui.cli.plain import PlainConsole, plain_table

    table = plain_table(tight=False)
    answers = shown_answers(report)
    has_intervals, heading = bool(answers[0].interval), _HEADINGS.get(report.reading, "probability")
    has_letters = len(answers) > 1 and has_proposals(report)  # by which `apply` chooses one
    if has_letters:
        table.add_column("", no_wrap=True)
    for title in ("weight" if report.all_differ else heading, *["95 % interval"] * has_intervals, "count"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("sample" if report.all_differ else "answer", overflow="fold")
    for letter, answer in zip(letters, answers[:MAX_ROWS], strict=False):
        text = Text(formats.printable(answer.read or _text_of(answer)).rstrip("\n"))
        if answer.read:
            text.append(f"\nread in: {shorten(formats.one_line(_text_of(answer)), 200)}", "dim")
        for proposed in proposal_lines(answer):
            text.append(f"\n{formats.printable(proposed)}", "yellow")
        if answer.forms:
            text.append(f"\n(and {formats.counted(len(answer.forms), 'other form')})", "dim")
        figures = [formats.probability(answer), *[formats.interval(answer)] * has_intervals, str(answer.count)]
        table.add_row(*[formats.answer_name(letter)] * has_letters, *figures, text)
    if rest := answers[MAX_ROWS:]:
        share = formats.probability(replace(rest[0], probability=formats.in_doubt(sum(a.probability for a in rest))))
        count = sum(answer.count for answer in rest)
        figures = [share, *[""] * has_intervals, str(count)]
        table.add_row(*[""] * has_letters, *figures, f"({len(rest)} more; --json lists all)")
    PlainConsole(output).print(table, "")
    if diff := report.distribution[0].diff:
        for line in diff.split("\n"):
            click.secho(formats.printable(line), fg=_DIFF_COLOURS.get(line[:1]), file=output)


def _print_fields(report: Report, output: TextIO) -> None:
    from rich.text import Text

    from ppdl_tui.cli.plain import PlainConsole, plain_table

    if len(report.distribution) < 2 or not (rows := field_rows(report.fields, report.distribution)):
        return
    table = plain_table(tight=False)
    table.add_column("field", overflow="fold")
    table.add_column("probability", justify="right", no_wrap=True)
    table.add_column("likeliest value", overflow="fold")
    for name, probability, value in rows[:MAX_ROWS]:
        table.add_row(Text(name), probability, Text(shorten(value, 200)))
    if rest := rows[MAX_ROWS:]:
        table.add_row("", "", f"({len(rest)} more; --json lists all)")
    PlainConsole(output).print(table, "")


def _text_of(answer: Answer) -> str:
    return shown_text(answer.value if is_image(answer.value) else result_text(answer.value))


def print_comparison(names: Sequence[str], reports: Sequence[Report], output: TextIO) -> None:
    from rich.text import Text

    from ppdl_tui.cli.plain import PlainConsole, plain_table

    for failure in list({f.problem: f for report in reports for f in report.errors}.values())[:_MAX_ERRORS]:
        print_problem(failure.problem)
    for warning in dict.fromkeys(warning for report in reports for warning in report.warnings):
        print_problem(Problem(warning), "warning")
    if all(report.malformed for report in reports):
        return
    table = plain_table()
    table.add_column("setting")
    for title in ("probability", "settled", "ESS", "evidence", "calls", "tokens"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("answer", overflow="fold")
    for name, report in zip(names, reports, strict=True):
        best, used = next(iter(formats.doubted(report.distribution)), None), report.usage_alone
        caveats = ["partial"] if is_unfair(report) else []
        caveats += ["ranking"] if report.reading == "ranking" else []
        table.add_row(
            Text(formats.one_line(", ".join([name, *caveats]))),
            formats.probability(best) if best else "–",
            formats.settled(None if report.all_differ else report.settled) or "–",
            "–" if report.ess is None else f"{report.ess:.1f}",
            "–" if report.log_evidence is None else formats.score(report.log_evidence),
            str(used.model_calls),
            formats.amount(used.tokens),
            Text(formats.printable(best.read or result_text(best.value)).rstrip("\n") if best else report.status),
        )
    PlainConsole(output).print(table, "")
    paid, reused = total(report.usage for report in reports), total(report.reused for report in reports)
    _print_facts([*stand_ins(*reports), f"seed {reports[0].seed}", *final_spending(paid, reused)], output)


def _print_facts(facts: Sequence[str], output: TextIO) -> None:
    """A terminal would break a long line in the middle of a number."""
    width = shutil.get_terminal_size().columns if output.isatty() else sys.maxsize
    click.echo("\n".join(formats.in_rows(facts, width)), file=output)


def print_json(document: Any, output: TextIO) -> None:
    print(json.dumps(document, allow_nan=False), file=output)
