"""`ppdl-tui examples`."""

import sys
from pathlib import Path

import click

from ppdl.errors import Position, Problem
from ppdl_tui.cli.options import PATH, examples
from ppdl_tui.cli.printing import print_problem
from ppdl_tui.reports.formats import printable
from ppdl_tui.system import folders


@click.command("examples", epilog=examples("ppdl-tui examples my-examples"))
@click.argument("folder", metavar="[DIR]", type=PATH, required=False)
def command(folder: Path | None) -> None:
    """List the bundled examples, or copy them into DIR. A file that is there already is kept."""
    from ppdl_tui.runs import catalogue

    if folder is None:
        for program in catalogue.examples():
            click.echo(f"{program.name:<19}{catalogue.description(program)}")
        return
    try:
        kept = _copy_examples(folder)
    except OSError as error:
        reason = "this is a file, not a folder" if folder.is_file() else f"cannot copy the examples: {error.strerror}"
        print_problem(Problem(reason, Position(str(folder))))
        sys.exit(2)
    for path in kept:
        print_problem(Problem("this differs from the example, and was kept", Position(str(path))), "warning")
    click.echo(printable(f"The examples are in {folder}. Start with: ppdl-tui {folder / 'hexagonal.pdl'}"))


def _copy_examples(folder: Path) -> list[Path]:
    """Gives the user's own files that stood in the way."""
    folder.mkdir(parents=True, exist_ok=True)
    files = (file for file in sorted(folders.EXAMPLES.rglob("*")) if file.is_file() and "__pycache__" not in file.parts)
    copies = {folder / file.relative_to(folders.EXAMPLES): file.read_bytes() for file in files}
    for path, content in copies.items():
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)
    return [path for path, content in copies.items() if path.read_bytes() != content]
