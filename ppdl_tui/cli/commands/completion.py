"""`ppdl-tui completion`."""

import click

from ppdl_tui.cli.options import examples


@click.command("completion", epilog=examples('eval "$(ppdl-tui completion bash)"', "ppdl-tui completion fish | source"))
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(ctx: click.Context, shell: str) -> None:
    """Print the script that completes commands in a shell. Load it from the shell's start-up file."""
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer
    click.echo(completer(ctx.find_root().command, {}, "ppdl-tui", "_PPDL_TUI_COMPLETE").source())
