"""Opens the workbench, and prints what it leaves behind."""

import sys
from collections.abc import Callable
from typing import Any

import click

from ppdl.basics.files import read_text
from ppdl.errors import PdlError
from ppdl_tui.cli.launching import launches_from, without_keys
from ppdl_tui.cli.printing import exit_status, print_as_asked, print_note, print_problem
from ppdl_tui.reports.formats import printable
from ppdl_tui.reports.proposals import applying_advice
from ppdl_tui.reports.summaries import setting_names
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.system.interrupts import Interrupts


def show_launches(panes: list[dict[str, Any]], theme: str | None, fresh: bool = True) -> int:
    def start() -> OpenRuns:
        if theme:  # before anything is paid for
            from ppdl_tui.preferences.themes import check_theme

            check_theme(theme)
        launches = launches_from(panes)
        read_text(launches[0].program)
        return OpenRuns.running(*launches, offers_last=not fresh)

    return show(start, theme, panes[0])


def show(open_runs: Callable[[], OpenRuns], theme: str | None, options: dict[str, Any] | None = None) -> int:
    """Gives the exit status."""
    try:
        opened, interrupts = open_runs(), Interrupts()
        # The workers start up while Textual is imported, so a signal must already close them in good order.
        from ppdl_tui.app import work_at

        runs = work_at(opened, theme, interrupts=interrupts)
    except PdlError as error:
        print_problem(without_keys(error.problem, options))
        return 2
    reports = [closed.report for closed in runs if closed.report]
    if reports:
        names = setting_names([closed.settings for closed in runs if closed.report]) if len(reports) > 1 else None
        print_as_asked(reports, names, sys.stdout, as_json=False, letters=runs[0].letters)
    for closed in runs:
        if closed.log:
            click.echo(printable(f"Log: {closed.log}"), err=True)
        for advice in applying_advice(closed.report, (), closed.log, closed.letters) if closed.report else ():
            print_note(advice)
    return max((exit_status(closed.report) if closed.report else 130 for closed in runs), default=0)
