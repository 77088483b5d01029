"""`ppdl-tui run`."""

import sys
from typing import Any

import click

from ppdl_tui.cli.helping import CommandWithTopics
from ppdl_tui.cli.options import examples, run_options


@click.command(
    "run",
    cls=CommandWithTopics,
    epilog=examples(
        "ppdl-tui run prog.pdl -n 20 -d 'question: Is 91 a prime?'",
        "ppdl-tui run prog.pdl --settle 0.95 -n 40 --max-cost 0.50 --json",
    ),
)
@run_options
def command(as_json: bool, **options: Any) -> None:
    """Run a program without the screen, and print its distribution."""
    from ppdl_tui.cli.headless import run_headless

    sys.exit(run_headless([options], as_json))
