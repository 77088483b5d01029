"""The `ppdl-tui` command. Each command imports its machinery when it runs, so that `--help` stays quick."""

import errno
import glob
import importlib
import os
import sys
from typing import Any

import click

import ppdl
from ppdl.errors import did_you_mean
from ppdl_tui.cli.options import examples, on_a_terminal
from ppdl_tui.cli.output import discard_rest
from ppdl_tui.system.processes import collect_garbage_seldom

_COMMANDS = (
    "run",
    "agent",
    "apply",
    "compare",
    "eval",
    "batch",
    "serve",
    "prove",
    "open",
    "check",
    "schema",
    "examples",
    "prune",
    "completion",
    "workbench",
)


class _ProgramOrCommand(click.Group):
    """Anything that is not a command goes to the workbench."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"ppdl_tui.cli.commands.{cmd_name}").command if cmd_name in _COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args and not ctx.resilient_parsing and on_a_terminal():
            from ppdl_tui.cli.fullscreen import show
            from ppdl_tui.runs.open_runs import OpenRuns

            sys.exit(show(OpenRuns, None))
        if args[:1] == ["help"] and not os.path.exists("help"):
            args = [*args[1:], "--help"]
        if args and args[0] not in (*_COMMANDS, "-h", "--help", "--version"):
            is_word = args[0].isalpha() and not os.path.exists(args[0])
            if is_word and (hint := did_you_mean(args[0], self.list_commands(ctx))):
                ctx.fail(f'there is no command or file "{args[0]}"; {hint}')
            args = ["workbench", *args]
        return super().parse_args(ctx, args)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        # Shells cannot offer our words and their own files at once.
        paths = (
            f"{path}/" if os.path.isdir(path) else path for path in sorted(glob.glob(f"{glob.escape(incomplete)}*"))
        )
        programs = [CompletionItem(path) for path in paths if path.endswith((".pdl", "/"))]
        commands = super().shell_complete(ctx, incomplete)
        return [*commands, *programs] if commands else [CompletionItem(incomplete, type="file")]


@click.group(
    cls=_ProgramOrCommand,
    epilog=examples("ppdl-tui examples my-examples", "ppdl-tui my-examples/hexagonal.pdl"),
    subcommand_metavar="PROGRAM | COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(ppdl.__version__, prog_name="ppdl-tui")
def command() -> None:
    """Run a probabilistic PDL program as many particles, and watch the distribution form.

    `ppdl-tui PROGRAM` opens the workbench. It takes the options of `ppdl-tui run`.
    `ppdl-tui` alone offers the examples, the programs here, and saved runs.
    """


def main() -> None:
    collect_garbage_seldom()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        command(prog_name="ppdl-tui")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        click.echo(f"error: cannot write {error.filename or 'the output'}: {error.strerror}", err=True)
        discard_rest(sys.stdout)
        sys.exit(1)
