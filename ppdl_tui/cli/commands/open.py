"""`ppdl-tui open`."""

import sys
import time
from pathlib import Path

import click

from ppdl.errors import PdlError
from ppdl_tui.cli.options import PATH, json_option, on_a_terminal, theme_option

_FOLLOW_SECONDS = 0.1


@click.command("open")
@click.argument("log", type=PATH)
@click.option("--follow", is_flag=True, help="Keep reading as the run that writes it goes on.")
@json_option
@theme_option
def command(log: Path, follow: bool, as_json: bool, theme: str | None) -> None:
    """Show a saved run, or an evaluation's folder. Off a terminal, print it."""
    if log.is_dir():
        from ppdl_tui.cli.evaluating import open_evaluation

        sys.exit(open_evaluation(log, theme, on_a_terminal() and not as_json, as_json))
    from ppdl_tui.cli.printing import print_json, print_problem, print_report
    from ppdl_tui.cli.process import reader_may_leave
    from ppdl_tui.feeds import SavedFeed

    if on_a_terminal() and not as_json:
        from ppdl_tui.cli.fullscreen import show
        from ppdl_tui.desk import Desk

        sys.exit(show(lambda: Desk(SavedFeed(log, follow)), theme))
    try:
        feed = SavedFeed(log, follow)
    except PdlError as error:
        print_problem(error.problem)
        sys.exit(2)
    while not feed.state.report:
        if not feed.advance():
            time.sleep(_FOLLOW_SECONDS)
    report = feed.state.report
    with reader_may_leave(sys.stdout):
        if as_json:
            print_json(report.to_json(), sys.stdout)
        else:
            print_report(report, sys.stdout)
    sys.exit(0 if report.distribution else 1)
