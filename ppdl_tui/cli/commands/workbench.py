"""`ppdl-tui PROGRAM`."""

import sys
from typing import Any

import click

from ppdl_tui.cli.helping import CommandWithTopics
from ppdl_tui.cli.options import examples, on_a_terminal, run_options, theme_option


@click.command("workbench", cls=CommandWithTopics, epilog=examples("ppdl-tui prog.pdl -n 8"))
@run_options
@theme_option
@click.option("--fresh", is_flag=True, help="Do not offer to carry on from the last run.")
def command(as_json: bool, theme: str | None, fresh: bool, **options: Any) -> None:
    """Watch a program run. This is what `ppdl-tui PROGRAM` does; off a terminal it behaves as `run`."""
    if as_json or not on_a_terminal():
        from ppdl_tui.cli.headless import run_headless

        sys.exit(run_headless([options], as_json))
    from ppdl_tui.cli.fullscreen import show_launches

    sys.exit(show_launches([options], theme, fresh))
