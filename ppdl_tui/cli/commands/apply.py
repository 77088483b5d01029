"""`ppdl-tui apply`."""

import sys
from pathlib import Path
from typing import Any

import click

from ppdl_tui.cli.options import PATH, examples, in_doubt_option


@click.command(
    "apply",
    epilog=examples("ppdl-tui apply", "ppdl-tui apply run.jsonl --answer B", "ppdl-tui apply run.jsonl --undo"),
)
@click.argument("log", type=PATH, required=False)
@click.option("--answer", "letter", metavar="LETTER", help="Which answer to apply.  [default: the leading one]")
@click.option("--undo", "undoes", is_flag=True, help="Restore the files that applying replaced. Actions stay done.")
@click.option("-y", "--yes", is_flag=True, help="Do not show the proposal and ask, even on a terminal.")
@click.option(
    "--force",
    is_flag=True,
    help="Apply it even if it throws away uncommitted work, or comes on top of another answer.",
)
@in_doubt_option
@click.option("--json", "as_json", is_flag=True, help="Print what was done as one JSON document.")
def command(log: Path | None, **options: Any) -> None:
    """Carry out an answer's diff and actions from a run's log.

    The program is not run again, and no model is called. Without LOG, it takes the newest proposal that was made from
    this folder. On a terminal it shows the proposal, and asks.
    """
    from ppdl_tui.cli.applying import Choices, apply_command

    sys.exit(apply_command(log, Choices(**options)))
