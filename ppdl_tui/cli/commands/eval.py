"""`ppdl-tui eval`."""

import dataclasses
import itertools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ppdl_tui.cli import options as shared
from ppdl_tui.cli.helping import CommandWithTopics
from ppdl_tui.cli.options import COUNT, PATH, examples

if TYPE_CHECKING:
    from ppdl.evaluation.plan import Plan


@click.command(
    "eval", cls=CommandWithTopics, epilog=examples("ppdl-tui eval prog.pdl questions.jsonl --grader number -n 5,20")
)
@click.argument("program", type=PATH)
@click.argument("dataset", type=PATH)
@shared.with_options(*shared.SEVERAL_SETTINGS, shared.SEVERAL_SETTLES)
@click.option(
    "--runs", type=COUNT, default=1, metavar="R", help="Run every row this many times, independently.  [default: 1]"
)
@click.option(
    "--expected", default="answer", metavar="FIELD", help="The field that holds the right answer.  [default: answer]"
)
@click.option(
    "--grader",
    default="exact",
    metavar="NAME",
    help="How to grade: exact, number, math, label, choice, any, tests, solved, or FILE.py:FUNCTION.  [default: exact]",
)
@click.option(
    "--test-seconds",
    type=click.FloatRange(min=0, min_open=True),
    default=5.0,
    metavar="S",
    help="The time that the tests grader allows for each test.  [default: 5]",
)
@click.option("--out", type=PATH, metavar="DIR", help="The folder for the results.  [default: PROGRAM-DATASET.eval]")
@shared.with_options(*shared.OF_ROWS, *shared.COMMON, shared.json_option, shared.theme_option)
def command(as_json: bool, theme: str | None, **options: Any) -> None:
    """Compare the algorithms' accuracy on a data set.

    A data set is JSON Lines, JSON, CSV, Excel or Parquet, or - for a pipe. A row's fields become variables. --algo, -n,
    --model and --settle take lists. Results are kept as they come, and the same command carries on.
    """
    from ppdl_tui.cli.evaluating import run_rows

    sys.exit(run_rows(lambda: _plan(**options), as_json, theme, options))


def _plan(
    program: Path,
    dataset: Path,
    algorithm: list[str],
    particles: list[int],
    model: list[str | None],
    settle: list[float | None],
    rename: tuple[str, ...],
    out: Path | None,
    **options: Any,
) -> "Plan":
    from ppdl.evaluation.intake import is_piped
    from ppdl.evaluation.plan import Plan, Variant
    from ppdl.settings import COMPARED, Settings
    from ppdl_tui.cli.launching import launch_from, renames_in

    names = ("runs", "limit", "expected", "grader", "cluster", "retry_failed", "test_seconds", "is_estimate", "columns")
    own = {name: options.pop(name) for name in names}
    settings = launch_from(program, log=None, calibrate="", **options).settings
    algorithms = dict.fromkeys(Settings(name).algorithm for name in algorithm or COMPARED)
    settles = [Settings(settle=chance).settle for chance in settle or [settings.settle]]
    combinations = itertools.product(model or [settings.model], particles or [settings.particles], algorithms, settles)
    listed = tuple(Variant(name, count, each, chance) for each, count, name, chance in combinations)
    settings = dataclasses.replace(settings, settle=None)
    out = out or Path(f"{program.stem}-{'piped' if is_piped(dataset) else dataset.stem}.eval")
    return Plan(program, dataset, out, settings, listed, renames=renames_in(rename), **own)
