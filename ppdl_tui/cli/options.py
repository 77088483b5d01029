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
PARTICLES_FOR_A_THEOREM = 8
Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def _list_option(*names: str, item: Callable[..., Any], metavar: str, help: str) -> Decorator:
    """Its values are separated by commas. It may be repeated too."""

    def split(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[Any]:
        parts = (part.strip() for text in texts for part in text.split(","))
        return list(dict.fromkeys(item(part, param, ctx) for part in parts if part))

    return click.option(*names, multiple=True, callback=split, metavar=metavar, help=help)


json_option = click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON document.")
theme_option = click.option(
    "--theme", metavar="NAME", help="The colours of the screen: dark, light, colour-blind, terminal, or your own."
)
rename_option = click.option(
    "--rename",
    multiple=True,
    metavar="FIELD=VARIABLE",
    help="Pass a field to the program under another name. It may be repeated.",
)
calibrate_option = click.option(
    "--calibrate",
    metavar="FOLDER",
    help="Use this evaluation of the program to report the chance that an answer is right.",
)
_PROGRAM = click.argument("program", type=PATH)


def one_setting(usual_particles: int = 5) -> tuple[Decorator, ...]:
    algorithms = f"The inference algorithm: {', '.join(ALGORITHMS)}.  [default: smc]"
    particles = f"How many particles to run.  [default: {usual_particles}]"
    return (
        click.option("--algo", "algorithm", metavar="NAME", help=algorithms),
        click.option("-n", "--num-particles", "particles", type=COUNT, metavar="N", help=particles),
        click.option("--model", metavar="NAME", help="Send every call to this model, also those of judges."),
    )


SEVERAL_SETTINGS = (
    _list_option(
        "--algo",
        "algorithm",
        item=click.STRING,
        metavar="NAMES",
        help="The algorithms to compare, separated by commas.  [default: maj,is,smc]",
    ),
    _list_option(
        "-n",
        "--num-particles",
        "particles",
        item=COUNT,
        metavar="COUNTS",
        help="The numbers of particles to compare.  [default: 5]",
    ),
    _list_option(
        "--model", item=click.STRING, metavar="NAMES", help="The models to compare. Each takes every call in its runs."
    ),
)
COMMON = (
    click.option(
        "-d",
        "--data",
        multiple=True,
        metavar="YAML",
        help="Give the program variables, as in 'name: value'. It may be repeated, and wins over -f.",
    ),
    click.option("-f", "--data-file", type=PATH, help="Read variables from a YAML or JSON file."),
    click.option(
        "--share-data",
        multiple=True,
        callback=lambda ctx, param, names: names or None,
        metavar="NAME",
        help="Let all particles share this variable instead of copying it. It may be repeated.",
    ),
    click.option("--workspace", metavar="DIR", help="Give each particle its own copy of this folder to work in."),
    click.option("--setup", metavar="COMMAND", help="Run this shell command in each copy of the workspace first."),
    click.option(
        "--copy-ignored",
        multiple=True,
        callback=lambda ctx, param, patterns: patterns or None,
        metavar="PATTERN",
        help="Copy an ignored file of the workspace that looks like a secret, or is very large. It may be repeated.",
    ),
    click.option(
        "--skip-ignored",
        multiple=True,
        callback=lambda ctx, param, patterns: patterns or None,
        metavar="PATTERN",
        help="Leave an ignored file or folder out of the copies. It may be repeated.",
    ),
    click.option("--judge-model", metavar="NAME", help="Send only the calls of judges to this model."),
    click.option(
        "-w", "--workers", type=COUNT, metavar="N", help="The most model calls to send at once.  [default: 64]"
    ),
    click.option(
        "--agents",
        type=COUNT,
        metavar="N",
        help="The most processes of agents to run at once.  [default: what memory allows]",
    ),
    click.option(
        "--seed",
        type=int,
        help="The seed for resampling, pdl_rng, and scripted, recorded and local models.  [default: a random one]",
    ),
    click.option(
        "--resampler", metavar="NAME", help=f"How to resample: {', '.join(RESAMPLERS)}.  [default: systematic]"
    ),
    click.option(
        "--ess-threshold",
        type=float,
        metavar="SHARE",
        help="Resample only when the effective sample size is below this share of the particles.  [default: 1]",
    ),
    click.option(
        "--max-tries",
        type=COUNT,
        metavar="N",
        help="The most particles that rejection may try.  [default: 20 for each of -n]",
    ),
    click.option(
        "--merge", metavar="HOW", help=f"What counts as one answer: {', '.join(MERGES)}, or FILE.py:FUNCTION."
    ),
    click.option(
        "--merge-by",
        metavar="EXPR",
        help="Count results as one answer if this expression gives the same value for them.",
    ),
    click.option(
        "--best-score",
        type=float,
        metavar="SCORE",
        help="The highest total score that a particle could get.  [default: 0]",
    ),
    click.option("--stop-when", metavar="EXPR", help="Stop at the first result for which this expression is true."),
    click.option("--token-budget", type=COUNT, metavar="N", help="Stop once this many tokens have been used."),
    click.option("--max-cost", type=float, metavar="DOLLARS", help="Stop before the calls cost more than this."),
    click.option(
        "--price",
        "prices",
        multiple=True,
        callback=lambda ctx, param, texts: texts or None,
        metavar="MODEL=IN,OUT",
        help="Set a model's price, in dollars for a million tokens in and out. It may be repeated.",
    ),
    click.option(
        "--sandbox",
        type=click.Choice(MODES),
        help="Check a model's code and proofs in a sandbox. With auto, only if the system has one. "
        "With all, --check too.",
    ),
    click.option(
        "--timeout", type=float, metavar="SECONDS", help="Stop after this long, and report what has finished."
    ),
    click.option(
        "--on-error",
        type=click.Choice(ERROR_POLICIES),
        help="Whether the run goes on when a particle fails.  [default: continue]",
    ),
    click.option(
        "--share-prompts",
        type=click.Choice(SHARINGS),
        help="Send equal requests as one, so that the prompt is paid for once.  [default: auto]",
    ),
    click.option(
        "--transport",
        type=click.Choice(TRANSPORTS),
        help="With litellm, even calls to your own server go through LiteLLM.  [default: auto]",
    ),
)
_SETTLE_HELP = "Add particles, up to -n, only until the leader has this chance of staying ahead."
SETTLE = click.option("--settle", type=float, metavar="CHANCE", help=_SETTLE_HELP)
SEVERAL_SETTLES = _list_option(
    "--settle",
    item=lambda text, param, ctx: None if text == "off" else click.FLOAT(text, param, ctx),
    metavar="CHANCES",
    help=f"{_SETTLE_HELP} It takes a list, such as off,0.95.",
)
_LOGS = (
    click.option("--log", type=PATH, help="Write the run's log to this file."),
    click.option(
        "--reuse",
        type=PATH,
        metavar="LOG",
        help='Reuse the replies and the seed of a log. "last" is the last run in the workbench.',
    ),
    click.option(
        "--redraw",
        is_flag=True,
        help="With --reuse, pay again for all calls that were under way when that run stopped.",
    ),
)

in_doubt_option = click.option(
    "--in-doubt",
    type=click.Choice(["skip", "repeat"]),
    help="What to do with an action that an earlier command began and did not finish.",
)
_APPLYING = (
    click.option(
        "--apply",
        is_flag=True,
        help="Write the leading answer's changes to the workspace, and run its deferred actions.",
    ),
    in_doubt_option,
)


def with_options(*options: Decorator) -> Decorator:
    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


OF_ROWS = (
    click.option("--limit", type=COUNT, metavar="N", help="Run only the first N rows."),
    click.option(
        "--columns",
        callback=lambda ctx, param, text: tuple(name.strip() for name in text.split(",")) if text else (),
        metavar="NAMES",
        help="Name the fields of a data set that has no header, separated by commas.",
    ),
    click.option(
        "--estimate", "is_estimate", is_flag=True, help="Run five rows, and estimate the cost and the time of all."
    ),
    rename_option,
    click.option(
        "--retry-failed", is_flag=True, help="Run the rows that had errors again, reusing their recorded calls."
    ),
    click.option("--cluster", metavar="ADDRESS", help='Run the rows on this Dask scheduler, or on "local" workers.'),
)
OF_A_RUN: tuple[Decorator, ...] = (*one_setting(), SETTLE, *COMMON, calibrate_option, *_LOGS, *_APPLYING, json_option)
run_options = with_options(_PROGRAM, *OF_A_RUN)
comparison_options = with_options(_PROGRAM, *SEVERAL_SETTINGS, SETTLE, *COMMON, calibrate_option, *_LOGS, json_option)


def examples(*commands: str) -> str:
    """The end of a command's help. Click does not rewrap a paragraph that starts with this mark."""
    return "\n".join(["\b", "Examples:" if len(commands) > 1 else "Example:", *(f"  {each}" for each in commands)])


def on_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()
