"""Writes an evaluation's tables and plots into its folder."""

import csv
import io
import json
from collections.abc import Iterable, Iterator

from ppdl.basics.files import replace_file
from ppdl.basics.values import as_text
from ppdl.errors import shorten
from ppdl_tui.reports import formats
from ppdl_tui.reports.evaluation_results import Results, Table
from ppdl_tui.reports.plots import as_svg

_LONGEST_CELL = 30_000  # a spreadsheet takes 32,767 characters


def write_files(results: Results) -> None:
    """Raises OSError."""
    folder, manifest = results.tally.folder.path, results.manifest
    caption = f"{manifest.program} on {manifest.dataset} · {results.summary()}"
    sections = [formats.markdown(caption), *map(_as_markdown, results.tables())]
    replace_file(folder / "table.md", "\n\n".join(sections) + "\n")
    replace_file(folder / "table.json", json.dumps(results.to_json(), indent=2, allow_nan=False) + "\n")
    replace_file(folder / "table.csv", _as_csv(_table_rows(results)))
    replace_file(folder / "answers.csv", _as_csv(_answer_rows(results)))
    for plot in results.plots:
        replace_file(folder / f"{plot.name}.svg", as_svg(plot, caption))


def _as_markdown(table: Table) -> str:
    head, *rows = ("| " + " | ".join(map(formats.markdown, row)) + " |" for row in (table.head, *table.rows))
    grid = "\n".join([head, "|---|" + "--:|" * (len(table.head) - 1), *rows])
    return "\n\n".join([f"## {table.title.capitalize()}", grid, *map(formats.markdown, table.notes)])


def _table_rows(results: Results) -> Iterator[list[object]]:
    figures = ["accuracy", "sd", "pass_at_k", "difference", "interval_low", "interval_high", "failed"]
    figures += ["calls_alone", "tokens_alone", "cost_alone"]
    yield ["algorithm", "particles", "model", *figures, "scripted", "recorded", "settle", "unread"]
    for line in results.table:
        setting, alone = line.setting, line.alone
        shares = [line.accuracy, line.sd, line.pass_at_k, line.difference, *(line.interval or (None, None))]
        costs = [alone.model_calls, alone.tokens, alone.cost]
        conditions = [results.tally.scripted, results.tally.recorded, setting.settle, line.unread]
        yield [setting.algorithm, setting.particles, setting.model, *shares, line.failed, *costs, *conditions]


def _answer_rows(results: Results) -> Iterator[list[object]]:
    tally = results.tally
    yield [
        "row",
        "run",
        "setting",
        "question",
        "expected",
        "answer",
        "right",
        "status",
        "tokens",
        "error",
        "read",
        "unread",
    ]
    for trial in sorted(tally.done):
        for setting in tally.scope.listed:
            cell = tally.cell(trial, setting)
            shown = 0 if cell.is_leader_unread and cell.best is None else cell.best
            answer = "" if shown is None else as_text(cell.values[shown])
            place = [cell.row + 1, cell.run + 1, results.name_of(setting), cell.question, cell.expected]
            verdict = [answer, cell.is_right(cell.best), cell.status, cell.used.tokens, cell.error]
            yield [*place, *verdict, cell.what_was_read, cell.is_leader_unread]


def _as_csv(rows: Iterable[list[object]]) -> Iterator[str]:
    yield "\ufeff"  # or Excel does not read it as UTF-8
    for row in rows:
        line = io.StringIO()
        csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_inert, row))
        yield line.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    text = shorten(formats.printable(cell), _LONGEST_CELL)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text
