"""`ppdl-tui compare`."""

import itertools
import sys
from typing import Any

import click

from ppdl.settings import COMPARED
from ppdl_tui.cli.helping import CommandWithTopics
from ppdl_tui.cli.options import comparison_options, examples, on_a_terminal, theme_option


@click.command("compare", cls=CommandWithTopics, epilog=examples("ppdl-tui compare prog.pdl --algo is,smc -n 5,20"))
@comparison_options
@theme_option
def command(
    algorithm: list[Any], particles: list[Any], model: list[Any], as_json: bool, theme: str | None, **options: Any
) -> None:
    """Run several settings side by side, on shared samples.

    --algo, -n and --model take lists, such as maj,is,smc. Each combination is one pane.
    """
    algorithms = algorithm or ([None] if len(particles) > 1 or len(model) > 1 else COMPARED)
    combinations = itertools.product(algorithms, particles or [None], model or [None])
    panes = [{**options, "algorithm": a, "particles": n, "model": m} for a, n, m in combinations]
    if as_json or not on_a_terminal():
        from ppdl_tui.cli.headless import run_headless

        sys.exit(run_headless(panes, as_json, compares=True))
    from ppdl_tui.runs.open_runs import MOST_PANES

    if not 2 <= len(panes) <= MOST_PANES:
        raise click.UsageError(f"the screen compares 2 to {MOST_PANES} settings, not {len(panes)}; --json takes any")
    from ppdl_tui.cli.fullscreen import show_launches

    sys.exit(show_launches(panes, theme))
