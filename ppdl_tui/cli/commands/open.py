"""`ppdl-tui open`."""

import sys
import time
from pathlib import Path

import click

from ppdl.errors import PdlError
from ppdl_tui.cli.options import PATH, examples, json_option, on_a_terminal, theme_option

_FOLLOW_SECONDS = 0.1


@click.command("open", epilog=examples("ppdl-tui open run.jsonl", "ppdl-tui open results.csv --export reviewed.jsonl"))
@click.argument("log", type=PATH)
@click.option("--follow", is_flag=True, help="Follow a log that a run is still writing.")
@click.option("--export", type=PATH, metavar="DATASET", help="Save a batch's reviewed rows as a data set for eval.")
@json_option
@theme_option
def command(log: Path, follow: bool, export: Path | None, as_json: bool, theme: str | None) -> None:
    """Show a saved run or evaluation, or review a batch. Off a terminal, it is printed."""
    if log.is_dir() or export or _may_be_a_batch(log):
        from ppdl_tui.cli.evaluating import export_review, open_rows

        sys.exit(
            export_review(log, export) if export else open_rows(log, theme, on_a_terminal() and not as_json, as_json)
        )
    from ppdl_tui.cli.printing import print_as_asked, print_problem
    from ppdl_tui.runs.saved import SavedRun

    if on_a_terminal() and not as_json:
        from ppdl_tui.cli.fullscreen import show
        from ppdl_tui.runs.open_runs import OpenRuns

        sys.exit(show(lambda: OpenRuns.saved(log, follow=follow), theme))
    try:
        run = SavedRun(log, follow)
    except PdlError as error:
        print_problem(error.problem)
        sys.exit(2)
    while not run.state.report or run.is_reading:
        if not run.advance():
            time.sleep(_FOLLOW_SECONDS)
    report = run.state.report
    print_as_asked([report], None, sys.stdout, as_json, run.state.answer_letters)
    sys.exit(0 if report.distribution else 1)


def _may_be_a_batch(file: Path) -> bool:
    if file.suffix.lower() in (".csv", ".xlsx"):
        return True
    if not file.with_suffix(".batch").is_dir():  # most are logs, which open sooner without the import
        return False
    from ppdl.evaluation.batches.output import is_an_output

    return is_an_output(file)
