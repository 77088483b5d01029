"""`ppdl-tui schema`."""

import json

import click

from ppdl_tui.cli.options import examples


@click.command("schema", epilog=examples("ppdl-tui schema > ppdl.json"))
@click.option("--settings", is_flag=True, help="Print that of prog.run.yaml instead.")
def command(settings: bool) -> None:
    """Print a JSON Schema of the language, for editors."""
    from ppdl.language.schema import language_schema
    from ppdl.runs.defaults_schema import settings_schema

    click.echo(json.dumps(settings_schema() if settings else language_schema(), indent=2))
