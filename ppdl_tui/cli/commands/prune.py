"""`ppdl-tui prune`."""

import shutil

import click

from ppdl_tui.cli.options import examples

_AMOUNT = click.FloatRange(min=0)


@click.command("prune", epilog=examples("ppdl-tui prune --older-than 30"))
@click.option("--older-than", "days", type=_AMOUNT, metavar="DAYS", help="Remove the runs that are older than this.")
@click.option(
    "--max-size", "megabytes", type=_AMOUNT, metavar="MB", help="Keep only the newest runs that fit into this size."
)
@click.option("--yes", is_flag=True, help="Do not ask first.")
def command(days: float | None, megabytes: float | None, yes: bool) -> None:
    """Remove saved runs by age or size. It lists them, and asks."""
    from ppdl_tui.reports import formats
    from ppdl_tui.runs.history import backups_to_prune, to_prune

    if days is None and megabytes is None:
        raise click.UsageError("give --older-than or --max-size")
    try:
        logs = to_prune(days, megabytes)
        amount = f"{formats.counted(len(logs), 'saved run')}, {sum(log.stat().st_size for log in logs) / 2**20:.1f} MB"
        if backups := backups_to_prune(days):
            amount += f", and what {formats.counted(len(backups), 'applied diff')} replaced"
        for log in logs:
            click.echo(formats.printable(log.name))
        if (logs or backups) and not yes:
            click.confirm(f"Remove {amount}? They cannot be reused, applied or undone then", abort=True)
        for log in logs:
            log.unlink(missing_ok=True)
        for backup in backups:
            shutil.rmtree(backup)
    except OSError as error:
        raise click.ClickException(f"{error.filename}: {error.strerror}") from None
    click.echo(f"Removed {amount}.")
