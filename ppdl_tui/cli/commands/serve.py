"""`ppdl-tui serve`."""

import sys
from pathlib import Path
from typing import Any

import click

from ppdl_tui.cli import options as shared
from ppdl_tui.cli.helping import CommandWithTopics
from ppdl_tui.cli.options import COUNT, PATH, examples
from ppdl_tui.serving.policy import KEY_VARIABLE, Policy

_USUAL = Policy()
_ABOVE_ZERO = click.FloatRange(min=0, min_open=True)


@click.command(
    "serve",
    cls=CommandWithTopics,
    epilog=examples("ppdl-tui serve prog.pdl --port 8000", "ppdl-tui serve --model ollama_chat/qwen3 -n 5"),
)
@click.argument("programs", metavar="[PROGRAM]...", type=PATH, nargs=-1)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=_USUAL.port,
    metavar="N",
    help="The port to listen on. 0 takes a free one.  [default: 8000]",
)
@click.option(
    "--host",
    default=_USUAL.host,
    metavar="ADDRESS",
    help=f"The address to listen on. Any but loopback needs a key in {KEY_VARIABLE}.",
)
@click.option(
    "--allow-host",
    "allowed_hosts",
    multiple=True,
    metavar="NAME",
    help="Accept requests that are sent to this host name.",
)
@click.option(
    "--allow-origin",
    "allowed_origins",
    multiple=True,
    metavar="URL",
    help="Accept requests from web pages of this origin.",
)
@click.option(
    "--max-requests",
    type=COUNT,
    default=_USUAL.max_requests,
    metavar="N",
    help="The most requests to run at once.  [default: 128]",
)
@click.option(
    "--max-total-cost", type=_ABOVE_ZERO, metavar="DOLLARS", help="The most that all requests together may cost."
)
@click.option("--logs", type=PATH, metavar="DIR", help="Keep each request's run log in this folder.")
@click.option(
    "--logs-size",
    "logs_megabytes",
    type=_ABOVE_ZERO,
    default=_USUAL.logs_megabytes,
    metavar="MB",
    help="Remove the oldest logs when all take more than this.  [default: 500]",
)
@shared.with_options(
    shared.rename_option, *shared.one_setting(), shared.SETTLE, *shared.COMMON, shared.calibrate_option
)
@click.option(
    "--apply",
    "applies",
    is_flag=True,
    help="Write each reply's changes to the workspace, and run its deferred actions.",
)
@click.option("--json", "as_json", is_flag=True, help="Write one line of JSON for each request.")
@shared.theme_option
def command(programs: tuple[Path, ...], as_json: bool, theme: str | None, **options: Any) -> None:
    """Serve programs as models to OpenAI's and Anthropic's clients.

    Each program is a model, named by its file's stem. With --model and no program, it serves a vote of that model.
    --max-cost and --timeout hold for each request, and -w for all together.
    --sandbox is auto unless you say otherwise.
    """
    from ppdl_tui.cli.serving import serve

    sys.exit(serve(programs, options, as_json, theme))
