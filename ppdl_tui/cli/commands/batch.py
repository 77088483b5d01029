"""`ppdl-tui batch`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ppdl_tui.cli import options as shared
from ppdl_tui.cli.helping import CommandWithTopics
from ppdl_tui.cli.options import PATH, examples

if TYPE_CHECKING:
    from ppdl.evaluation.plan import Plan


@click.command(
    "batch", cls=CommandWithTopics, epilog=examples("ppdl-tui batch invoice.pdl invoices.jsonl --out results.csv")
)
@click.argument("program", type=PATH)
@click.argument("rows", type=PATH)
@click.option(
    "--out", type=PATH, required=True, metavar="FILE", help="Write the results to this .jsonl, .csv or .xlsx file."
)
@shared.with_options(*shared.one_setting(), shared.SETTLE, shared.calibrate_option, *shared.OF_ROWS, *shared.COMMON)
@shared.with_options(shared.json_option, shared.theme_option)
def command(as_json: bool, theme: str | None, **options: Any) -> None:
    """Run a program on many rows, and say which results to check.

    ROWS is JSON Lines, JSON, CSV, Excel or Parquet, or - for a pipe. A row's fields become variables. Results are kept
    as they come, and the same command carries on. `ppdl-tui open FILE` then reviews them, the least sure first.
    """
    from ppdl_tui.cli.evaluating import run_rows

    sys.exit(run_rows(lambda: _plan(**options), as_json, theme, options))


def _plan(program: Path, rows: Path, out: Path, rename: tuple[str, ...], **options: Any) -> "Plan":
    from ppdl.evaluation.batches.planning import batch_plan
    from ppdl_tui.cli.launching import launch_from, renames_in

    own = {name: options.pop(name) for name in ("limit", "cluster", "retry_failed", "is_estimate", "columns")}
    settings = launch_from(program, log=None, **options).settings
    return batch_plan(program, rows, out, settings, renames=renames_in(rename), **own)
