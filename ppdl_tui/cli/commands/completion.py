"""`ppdl-tui completion`."""

import click


@click.command("completion")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(ctx: click.Context, shell: str) -> None:
    """Print the script that completes ppdl-tui in a shell.

    \b
    In ~/.bashrc or ~/.zshrc:  eval "$(ppdl-tui completion bash)"
    For fish:                  ppdl-tui completion fish | source
    """
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer
    click.echo(completer(ctx.find_root().command, {}, "ppdl-tui", "_PPDL_TUI_COMPLETE").source())
