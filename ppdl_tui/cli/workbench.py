"""`ppdl-tui PROGRAM`."""

import sys
from typing import Any

import click

from ppdl.errors import PdlError
from ppdl_tui.cli.options import launch_from, run_options


@click.command()
@run_options
def workbench(as_json: bool, **options: Any) -> None:
    """Watch a program run. This is what `ppdl-tui PROGRAM` does; off a terminal it behaves as `run`."""
    if as_json or not (sys.stdin.isatty() and sys.stdout.isatty()):
        from ppdl_tui.cli.headless import run_headless

        sys.exit(run_headless(options, as_json))

    from ppdl.language.library import read_source
    from ppdl_tui.app import open_workbench
    from ppdl_tui.cli.printing import exit_status, print_problem, print_report, refusal
    from ppdl_tui.formats import printable

    try:
        launch = launch_from(**options)
        read_source(launch.program)
        closed = open_workbench(launch)
    except PdlError as error:
        print_problem(refusal(error, options))
        sys.exit(2)
    if closed.report:
        print_report(closed.report, sys.stdout)
    if closed.log:
        click.echo(printable(f"Log: {closed.log}"), err=True)
    sys.exit(exit_status(closed.report) if closed.report else 130)
