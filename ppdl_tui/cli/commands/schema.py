"""`ppdl-tui schema`."""

import json

import click

from ppdl_tui.cli.options import examples


@click.command("schema", epilog=examples("ppdl-tui schema > ppdl.json"))
def command() -> None:
    """Print a JSON Schema of the language, for editors."""
    from ppdl.language.schema import language_schema

    click.echo(json.dumps(language_schema(), indent=2))
