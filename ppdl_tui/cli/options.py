"""The options that shape a run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ppdl.errors import PdlError
from ppdl.settings import ALGORITHMS, ERROR_POLICIES, RESAMPLERS
from ppdl_tui.launch import Launch

_PATH = click.Path(path_type=Path, readable=False)
_COUNT = click.IntRange(min=1)
_OPTIONS = (
    click.argument("program", type=_PATH),
    click.option("--algo", "algorithm", metavar="NAME", help=f"One of {', '.join(ALGORITHMS)}.  [default: smc]"),
    click.option("-n", "--num-particles", "particles", type=_COUNT, metavar="N", help="Particles.  [default: 5]"),
    click.option("-d", "--data", multiple=True, metavar="YAML", help="Variables, as in 'name: value'."),
    click.option("-f", "--data-file", type=_PATH, help="A YAML or JSON file of variables."),
    click.option("--model", metavar="NAME", help="Replaces the model of every call, the judge's included."),
    click.option("--judge-model", metavar="NAME", help="The same, for judges alone."),
    click.option("-w", "--workers", type=_COUNT, metavar="N", help="Model calls in flight.  [default: 64]"),
    click.option("--seed", type=int, help="Repeats a run of the scripted model and of pdl_rng."),
    click.option("--resampler", metavar="NAME", help=f"One of {', '.join(RESAMPLERS)}.  [default: systematic]"),
    click.option("--ess-threshold", type=float, metavar="SHARE", help="Resample only when ESS / N is below this."),
    click.option("--max-tries", type=_COUNT, metavar="N", help="Tries for rejection.  [default: 20 a particle]"),
    click.option("--stop-when", metavar="EXPR", help="End at the first `result` for which this holds."),
    click.option("--token-budget", type=_COUNT, metavar="N", help="End once this many tokens are spent."),
    click.option("--timeout", type=float, metavar="SECONDS", help="End after this long."),
    click.option("--on-error", type=click.Choice(ERROR_POLICIES), help="Whether one failed particle ends the run."),
    click.option("--log", type=_PATH, help="Write the run's events to this file."),
    click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON document."),
)


def run_options(function: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def launch_from(
    program: Path, data: tuple[str, ...], data_file: Path | None, log: Path | None, **chosen: Any
) -> Launch:
    from ppdl.language.source import Source
    from ppdl.runs.defaults import settings_for, variables_in, variables_in_file

    variables = variables_in_file(data_file) if data_file else {}
    for text in data:
        variables |= variables_in(Source("--data", text, Path()))
    if log:
        _refuse_to_overwrite(log)
    return Launch(program, settings_for(program, {**chosen, "data": variables}), log)


def _refuse_to_overwrite(log: Path) -> None:
    from ppdl.events.log import LogReader

    if log.is_file() and log.stat().st_size:
        try:
            next(LogReader(log).new_events(), None)
        except PdlError:
            raise PdlError(f"--log would overwrite {log}, which is not a run log") from None
