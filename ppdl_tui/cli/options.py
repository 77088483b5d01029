"""The options that shape a run, as flags. Those of `Settings` are made from their declarations."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ppdl.settings import COMPARED, DEFAULTS, OPTIONS
from ppdl_tui.cli.helping import TopicOption

PATH = click.Path(path_type=Path, readable=False)
COUNT = click.IntRange(min=1)
COUNT.name = "whole number"
PARTICLES_FOR_A_THEOREM = 8
Decorator = Callable[[Callable[..., None]], Callable[..., None]]


_TYPES: dict[str, Any] = {"count": COUNT, "whole number": int, "number": float}
_VARIED = ("algorithm", "particles", "model", "settle", "calibrate")
"""Some commands take a list of these, or lack them."""


def _under(topic: str, *names: str, **keywords: Any) -> Decorator:
    return click.option(*names, cls=TopicOption, topic=topic, **keywords)


def flag_of(name: str, usual: object = None) -> Decorator:
    """For a field of `Settings`. Without the flag its value is None, which leaves that of `prog.run.yaml`."""
    option = OPTIONS[name]
    values, words = option.values, option.help
    keywords: dict[str, Any] = {"type": _TYPES.get(values.typed), "metavar": option.placeholder}
    if values.choices and not option.placeholder:
        keywords["type"] = click.Choice(values.choices)
    if values.typed == "several":
        keywords |= {"multiple": True, "callback": lambda ctx, param, texts: texts or None}
        words += " It may be repeated."
    if usual := usual or option.usual or DEFAULTS[name]:
        words += f"  [default: {usual}]"
    return _under(option.topic, *option.flags, name, is_common=option.is_common, help=words, **keywords)


def _list_of(name: str, item: Callable[..., Any], metavar: str, help: str) -> Decorator:
    """For a field of `Settings` that is compared. Its values are separated by commas, and it may be repeated too."""

    def split(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[Any]:
        parts = (part.strip() for text in texts for part in text.split(","))
        return list(dict.fromkeys(item(part, param, ctx) for part in parts if part))

    option = OPTIONS[name]
    keywords = {"multiple": True, "callback": split, "metavar": metavar, "help": help}
    return _under(option.topic, *option.flags, name, is_common=option.is_common, **keywords)


json_option = click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON document.")
theme_option = _under(
    "Options",
    "--theme",
    metavar="NAME",
    help="The colours of the screen: dark, light, colour-blind, terminal, or your own.",
)
rename_option = _under(
    "Data",
    "--rename",
    multiple=True,
    metavar="FIELD=VARIABLE",
    help="Pass a field to the program under another name. It may be repeated.",
)
calibrate_option = flag_of("calibrate")
_PROGRAM = click.argument("program", type=PATH)


def one_setting(usual_particles: int | None = None) -> tuple[Decorator, ...]:
    return flag_of("algorithm"), flag_of("particles", usual_particles), flag_of("model")


SEVERAL_SETTINGS = (
    _list_of(
        "algorithm",
        click.STRING,
        "NAMES",
        f"The algorithms to compare, separated by commas.  [default: {','.join(COMPARED)}]",
    ),
    _list_of("particles", COUNT, "COUNTS", f"The numbers of particles to compare.  [default: {DEFAULTS['particles']}]"),
    _list_of("model", click.STRING, "NAMES", "The models to compare. Each takes every call in its runs."),
)
_DATA = (
    _under(
        "Data",
        "-d",
        "--data",
        is_common=True,
        multiple=True,
        metavar="YAML",
        help="Give the program variables, as in 'name: value'. It may be repeated, and wins over -f.",
    ),
    _under("Data", "-f", "--data-file", is_common=True, type=PATH, help="Read variables from a YAML or JSON file."),
)
_FLAGGED = [name for name, option in OPTIONS.items() if option.flags and name not in _VARIED]
COMMON = (*_DATA, *(flag_of(name) for name in sorted(_FLAGGED, key=lambda name: OPTIONS[name].topic)))
SETTLE = flag_of("settle")
SEVERAL_SETTLES = _list_of(
    "settle",
    lambda text, param, ctx: None if text == "off" else click.FLOAT(text, param, ctx),
    "CHANCES",
    f"{OPTIONS['settle'].help} It takes a list, such as off,0.95.",
)
_LOGGING = "Logs and applying"
_LOGS = (
    _under(_LOGGING, "--log", type=PATH, help="Write the run's log to this file."),
    _under(
        _LOGGING,
        "--reuse",
        is_common=True,
        type=PATH,
        metavar="LOG",
        help='Reuse the replies and the seed of a log. "last" is the last run in the workbench.',
    ),
    _under(
        _LOGGING,
        "--redraw",
        is_flag=True,
        help="With --reuse, pay again for all calls that were under way when that run stopped.",
    ),
)

in_doubt_option = _under(
    _LOGGING,
    "--in-doubt",
    type=click.Choice(["skip", "repeat"]),
    help="What to do with an action that an earlier command began and did not finish.",
)
_APPLYING = (
    _under(
        _LOGGING,
        "--apply",
        is_common=True,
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
    _under("Rows", "--limit", is_common=True, type=COUNT, metavar="N", help="Run only the first N rows."),
    _under(
        "Rows",
        "--columns",
        callback=lambda ctx, param, text: tuple(name.strip() for name in text.split(",")) if text else (),
        metavar="NAMES",
        help="Name the fields of a data set that has no header, separated by commas.",
    ),
    _under(
        "Rows",
        "--estimate",
        "is_estimate",
        is_common=True,
        is_flag=True,
        help="Run five rows, and estimate the cost and the time of all.",
    ),
    rename_option,
    _under(
        "Rows", "--retry-failed", is_flag=True, help="Run the rows that had errors again, reusing their recorded calls."
    ),
    _under("Rows", "--cluster", metavar="ADDRESS", help='Run the rows on this Dask scheduler, or on "local" workers.'),
)
OF_A_RUN: tuple[Decorator, ...] = (*one_setting(), SETTLE, *COMMON, calibrate_option, *_LOGS, *_APPLYING, json_option)
run_options = with_options(_PROGRAM, *OF_A_RUN)
comparison_options = with_options(_PROGRAM, *SEVERAL_SETTINGS, SETTLE, *COMMON, calibrate_option, *_LOGS, json_option)


def examples(*commands: str) -> str:
    """The end of a command's help. Click does not rewrap a paragraph that starts with this mark."""
    return "\n".join(["\b", "Examples:" if len(commands) > 1 else "Example:", *(f"  {each}" for each in commands)])


def on_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()
