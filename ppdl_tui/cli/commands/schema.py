"""`ppdl-tui schema`."""

import json

import click


@click.command("schema")
def command() -> None:
    """Print a JSON Schema of the language, for editors."""
    from ppdl.language.schema import language_schema

    click.echo(json.dumps(language_schema(), indent=2))
