"""The options that shape a run."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ppdl.basics.checking import MODES
from ppdl.settings import ALGORITHMS, ERROR_POLICIES, MERGES, RESAMPLERS, SHARINGS, TRANSPORTS

PATH = click.Path(path_type=Path, readable=False)
COUNT = click.IntRange(min=1)
COUNT.name = "whole number"
Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def _list_option(*names: str, item: Callable[..., Any], metavar: str, help: str) -> Decorator:
    """Its values are separated by commas. It may be repeated too."""

    def split(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[Any]:
        parts = (part.strip() for text in texts for part in text.split(","))
        return list(dict.fromkeys(item(part, param, ctx) for part in parts if part))

    return click.option(*names, multiple=True, callback=split, metavar=metavar, help=help)


json_option = click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON document.")
theme_option = click.option("--theme", metavar="NAME", help="dark, light, colour-blind, terminal, or one of your own.")
rename_option = click.option(
    "--rename", multiple=True, metavar="FIELD=VARIABLE", help="Give the program a field under another name."
)
calibrate_option = click.option(
    "--calibrate", metavar="FOLDER", help="An evaluation of this program, which gives the chance of being right."
)
_PROGRAM = click.argument("program", type=PATH)
ONE_SETTING = (
    click.option("--algo", "algorithm", metavar="NAME", help=f"One of {', '.join(ALGORITHMS)}.  [default: smc]"),
    click.option("-n", "--num-particles", "particles", type=COUNT, metavar="N", help="Particles.  [default: 5]"),
    click.option("--model", metavar="NAME", help="Replaces the model of every call, the judge's included."),
)
SEVERAL_SETTINGS = (
    _list_option("--algo", "algorithm", item=click.STRING, metavar="NAMES", help="[default: maj,is,smc]"),
    _list_option("-n", "--num-particles", "particles", item=COUNT, metavar="COUNTS", help="[default: 5]"),
    _list_option("--model", item=click.STRING, metavar="NAMES", help="Each replaces the model of every call."),
)
COMMON = (
    click.option("-d", "--data", multiple=True, metavar="YAML", help="Variables, as in 'name: value'."),
    click.option("-f", "--data-file", type=PATH, help="A YAML or JSON file of variables."),
    click.option(
        "--share-data",
        multiple=True,
        callback=lambda ctx, param, names: names or None,
        metavar="NAME",
        help="A variable that particles hold in common, and do not copy.",
    ),
    click.option("--workspace", metavar="DIR", help="Each particle's pdl_folder starts as a copy of this folder."),
    click.option("--judge-model", metavar="NAME", help="Replaces the model of judges alone."),
    click.option("-w", "--workers", type=COUNT, metavar="N", help="Model calls in flight.  [default: 64]"),
    click.option("--agents", type=COUNT, metavar="N", help="Agents' processes at once.  [default: by free memory]"),
    click.option("--seed", type=int, help="Seeds resampling, pdl_rng, and scripted, recorded and local models."),
    click.option("--resampler", metavar="NAME", help=f"One of {', '.join(RESAMPLERS)}.  [default: systematic]"),
    click.option("--ess-threshold", type=float, metavar="SHARE", help="Resample only when ESS / N is below this."),
    click.option("--max-tries", type=COUNT, metavar="N", help="Tries for rejection.  [default: 20 a particle]"),
    click.option(
        "--merge", metavar="HOW", help=f"What counts as one answer: {', '.join(MERGES)}, or FILE.py:FUNCTION."
    ),
    click.option("--merge-by", metavar="EXPR", help="Results with an equal key, an expression over `result`, are one."),
    click.option("--best-score", type=float, metavar="SCORE", help="The highest total score that is possible."),
    click.option("--stop-when", metavar="EXPR", help="End at the first `result` for which this holds."),
    click.option("--token-budget", type=COUNT, metavar="N", help="End once this many tokens are spent."),
    click.option("--max-cost", type=float, metavar="DOLLARS", help="Send no call that would pass this."),
    click.option(
        "--price",
        "prices",
        multiple=True,
        callback=lambda ctx, param, texts: texts or None,
        metavar="MODEL=IN,OUT",
        help="Dollars for a million tokens.",
    ),
    click.option("--sandbox", type=click.Choice(MODES), help="Confine the tests and proofs that a model wrote."),
    click.option("--timeout", type=float, metavar="SECONDS", help="End after this long."),
    click.option("--on-error", type=click.Choice(ERROR_POLICIES), help="Whether one failed particle ends the run."),
    click.option("--share-prompts", type=click.Choice(SHARINGS), help="Send equal requests as one.  [default: auto]"),
    click.option(
        "--transport", type=click.Choice(TRANSPORTS), help="litellm sends even self-hosted calls through LiteLLM."
    ),
)
_SETTLE_HELP = "Add particles, up to -n, until the answer is so settled."
SETTLE = click.option("--settle", type=float, metavar="CHANCE", help=_SETTLE_HELP)
SEVERAL_SETTLES = _list_option(
    "--settle",
    item=lambda text, param, ctx: None if text == "off" else click.FLOAT(text, param, ctx),
    metavar="CHANCES",
    help=f"{_SETTLE_HELP} A list may hold off.",
)
_LOGS = (
    click.option("--log", type=PATH, help="Write the run's events to this file."),
    click.option(
        "--reuse", type=PATH, metavar="LOG", help='Take the replies and the seed of a log, or of the "last" saved run.'
    ),
    click.option("--redraw", is_flag=True, help="With --reuse: draw anew the calls that were under way at a stop."),
)

_APPLYING = (
    click.option("--apply", is_flag=True, help="Carry out the leader's diff and deferred actions."),
    click.option(
        "--in-doubt",
        type=click.Choice(["skip", "repeat"]),
        help="For an action that the reused run began and did not end.",
    ),
)


def with_options(*options: Decorator) -> Decorator:
    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


OF_ROWS = (
    click.option("--limit", type=COUNT, metavar="N", help="Only the first N rows."),
    click.option(
        "--columns",
        callback=lambda ctx, param, text: tuple(name.strip() for name in text.split(",")) if text else (),
        metavar="NAMES",
        help="The fields of a data set that has no header.",
    ),
    click.option("--estimate", "is_estimate", is_flag=True, help="Run a few rows, and say what the whole will take."),
    rename_option,
    click.option("--retry-failed", is_flag=True, help="Run the rows that had errors again, on their recorded calls."),
    click.option("--cluster", metavar="ADDRESS", help='A Dask scheduler, or "local".'),
)
OF_A_RUN = (*ONE_SETTING, SETTLE, *COMMON, calibrate_option, *_LOGS, *_APPLYING, json_option)
run_options = with_options(_PROGRAM, *OF_A_RUN)
comparison_options = with_options(_PROGRAM, *SEVERAL_SETTINGS, SETTLE, *COMMON, calibrate_option, *_LOGS, json_option)


def on_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()
