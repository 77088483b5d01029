"""Reports and problems as plain terminal output."""

from typing import Any, TextIO

import click

from ppdl.errors import PdlError, Problem
from ppdl.report import Report
from ppdl.secrets import Secrets
from ppdl_tui import formats

MAX_ROWS = 20
_MAX_ERRORS = 5
_HEADINGS = {"votes": "share of votes", "ranking": "ranking weight"}
_STATUS_NOTES = {"budget": "out of budget", "interrupted": "interrupted", "solved": "solved", "failed": "failed"}


def exit_status(report: Report) -> int:
    if report.status == "interrupted":
        return 130
    if report.malformed:
        return 2
    return 0 if report.distribution else 1


def refusal(error: PdlError, options: dict[str, Any]) -> Problem:
    """A mistake in the options, without any key that its line may hold."""
    secrets = Secrets()
    for text in (*options["data"], error.problem.source_line):
        secrets.learn_from_source(text)
    return secrets.hide(error.problem)


def print_problem(problem: Problem, severity: str = "error", note: str = "") -> None:
    place = f"{problem.position}: " if problem.position else ""
    label = click.style(f"{severity}: ", fg="red" if severity == "error" else "yellow", bold=True)
    text = formats.printable("\n".join([problem.message + note, *problem.details()]))
    click.echo(click.style(formats.printable(place), bold=True) + label + text, err=True)


def print_report(report: Report, output: TextIO) -> None:
    for failure in report.errors[:_MAX_ERRORS]:
        note = f" ({failure.count} particles)" if failure.count > 1 else ""
        print_problem(failure.problem, note=note)
    if rest := report.errors[_MAX_ERRORS:]:
        click.echo(f"and {formats.counted(len(rest), 'more error')}; --json lists all", err=True)
    for warning in report.warnings:
        print_problem(Problem(warning), "warning")
    if report.distribution:
        _print_distribution(report, output)
    if not report.malformed:
        click.echo(" · ".join(_summary(report)), file=output if report.distribution else None, err=True)


def _print_distribution(report: Report, output: TextIO) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(_HEADINGS.get(report.reading, "probability"), justify="right", no_wrap=True)
    table.add_column("count", justify="right", no_wrap=True)
    table.add_column("answer", overflow="fold")
    for answer in report.distribution[:MAX_ROWS]:
        text = Text(formats.printable(answer.value).rstrip("\n"))
        probability = formats.in_doubt(answer.probability) if len(report.distribution) > 1 else answer.probability
        table.add_row(formats.percent(probability), str(answer.count), text)
    if rest := report.distribution[MAX_ROWS:]:
        share = formats.percent(formats.in_doubt(sum(answer.probability for answer in rest)))
        table.add_row(share, str(sum(answer.count for answer in rest)), f"({len(rest)} more; --json lists all)")
    Console(file=output, highlight=False).print(table, "")


def _summary(report: Report) -> list[str]:
    usage = report.usage
    parts = [
        f"{report.algorithm} × {report.particles}",
        "a ranking, not a posterior" if report.reading == "ranking" else "",
        "scripted model" if report.scripted else "",
        _STATUS_NOTES.get(report.status, ""),
        "partial: no fair sample" if report.partial and report.distribution and report.status != "solved" else "",
        f"seed {report.seed}",
        "" if report.ess is None else f"ESS {report.ess:.1f}",
        "" if report.log_evidence is None else f"log evidence {formats.score(report.log_evidence)}",
        formats.counted(usage.model_calls, "call"),
        f"{formats.amount(usage.tokens)} tokens",
        formats.dollars(usage.cost) if usage.cost else "",
    ]
    return [part for part in parts if part]
