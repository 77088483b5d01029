"""An evaluation or a batch as plain terminal output."""

from typing import TextIO

from ppdl.errors import Problem
from ppdl.report import Failure
from ppdl_tui.cli.output import reader_may_leave
from ppdl_tui.cli.printing import print_json
from ppdl_tui.reports import formats
from ppdl_tui.reports.plots import in_characters
from ppdl_tui.reports.row_results import RowResults


def print_results(results: RowResults, output: TextIO, as_json: bool, problem: Problem | None = None) -> None:
    with reader_may_leave(output):
        if as_json:
            document = results.to_json()
            if problem:
                document |= {"status": "failed", "errors": [Failure(problem).to_json(), *document["errors"]]}
            print_json(document, output)
        else:
            _print_for_people(results, output)


def _print_for_people(results: RowResults, output: TextIO) -> None:
    from rich.text import Text

    from ppdl_tui.cli.plain import PlainConsole, plain_table

    console = PlainConsole(output, width=None if output.isatty() else 110)
    for plot in results.plots if output.isatty() and not results.estimate else []:
        for row in in_characters(plot, min(console.width, 90), 10):
            console.print(Text.assemble(*((text, "" if n is None else f"color({n % 6 + 1})") for text, n in row)))
        console.print()
    for shown in reversed(results.tables()):  # the main table last, where it stays in view
        table = plain_table()
        for index, title in enumerate(shown.head):
            table.add_column(Text(title), justify="right" if index else "left", no_wrap=bool(index), overflow="fold")
        for cells in shown.rows:
            table.add_row(*(Text(formats.one_line(cell)) for cell in cells))
        notes = Text("".join(f"{formats.one_line(note)}\n" for note in shown.notes), "dim")
        for part in (Text(shown.title[0].upper() + shown.title[1:], "bold"), table, notes):
            console.print(part)
    console.print(Text(results.summary()))
