"""`ppdl-tui agent`."""

import math
import sys
from pathlib import Path
from typing import Any

import click
import yaml

from ppdl.basics.digests import digest
from ppdl_tui.cli.commands import workbench
from ppdl_tui.cli.helping import CommandWithTopics
from ppdl_tui.cli.options import OF_A_RUN, examples, theme_option, with_options
from ppdl_tui.system import folders


@click.command(
    "agent",
    cls=CommandWithTopics,
    epilog=examples("ppdl-tui agent -n 8 --workspace . --check 'pytest -q' -- python fixer.py"),
    context_settings={"allow_interspersed_args": False},
)
@click.option(
    "--check",
    metavar="COMMAND",
    help="Rule out an attempt unless this shell command succeeds in its folder. It first runs on an untouched copy.",
)
@click.option("--print-program", is_flag=True, help="Print the program that this command would run, and stop.")
@with_options(*OF_A_RUN, theme_option)
@click.option("--fresh", is_flag=True, help="Do not offer to carry on from the last run.")
@click.argument("words", metavar="-- COMMAND...", nargs=-1, required=True)
@click.pass_context
def command(
    ctx: click.Context, /, words: tuple[str, ...], check: str | None, print_program: bool, **options: Any
) -> None:
    """Run an agent of your own as particles, with no program.

    Its standard input is what is piped to this command, or else the variable `question`.
    """
    text = program_for(words, check)
    if print_program:
        click.echo(text, nl=False)
        return
    if not sys.stdin.isatty() and (piped := sys.stdin.buffer.read().decode(errors="replace")):
        options["data"] = (f"question: {_quoted(piped)}", *options["data"])
    if options["workspace"] and not options["merge"] and not options["merge_by"]:
        options["merge"] = "diff"
    ctx.invoke(workbench.command, program=_saved(text), **options)


def program_for(words: tuple[str, ...], check: str | None) -> str:
    lines = [
        "lastOf:",
        f"- agent: [{', '.join(map(_literal, words))}]",
        "  input: ${ question | default('') }",
        "  def: answer",
    ]
    if check:
        lines.append(f"- check: {_literal(check)}")
    return "\n".join([*lines, "- ${ answer | trim }", ""])


def _literal(word: str) -> str:
    """So that nothing in it is taken for YAML or for an expression."""
    return _quoted(word.replace("${", "${ '$' }{"))


def _quoted(text: str) -> str:
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=math.inf).strip()


def _saved(text: str) -> Path:
    """In one place for each working folder, so that the workbench finds its last run."""
    program = folders.runs_folder().with_name("agents") / digest(f"{Path.cwd()}\n{text}") / "agent.pdl"
    try:
        program.parent.mkdir(parents=True, exist_ok=True)
        program.write_text(text, encoding="utf-8")
    except OSError as error:
        raise click.FileError(str(program), error.strerror) from None
    return program
