"""Writes an evaluation's tables and plots into its folder."""

import json
from collections.abc import Iterator

from ppdl.basics.files import replace_file
from ppdl.basics.values import as_text
from ppdl.errors import file_error, shorten
from ppdl.evaluation.datasets.writing import csv_lines
from ppdl_tui.reports import formats
from ppdl_tui.reports.evaluation_results import Results
from ppdl_tui.reports.plots import as_svg
from ppdl_tui.reports.row_results import Table

_LONGEST_CELL = 30_000  # a spreadsheet takes 32,767 characters


def write_files(results: Results) -> None:
    """Raises PdlError."""
    try:
        _write_files(results)
    except OSError as error:
        raise file_error(results.tally.folder.path, f"cannot write the tables: {error.strerror}") from None


def _write_files(results: Results) -> None:
    folder, manifest = results.tally.folder.path, results.manifest
    caption = f"{manifest.program} on {manifest.dataset} · {results.summary()}"
    sections = [formats.markdown(caption), *map(_as_markdown, results.tables())]
    replace_file(folder / "table.md", "\n\n".join(sections) + "\n")
    replace_file(folder / "table.json", json.dumps(results.to_json(), indent=2, allow_nan=False) + "\n")
    replace_file(folder / "table.csv", _as_csv(_table_rows(results)))
    replace_file(folder / "answers.csv", _as_csv(_answer_rows(results)))
    for stale in folder.glob("*.svg"):
        if stale.stem.startswith(("accuracy-by-", "solved-by-", "reliability")):
            stale.unlink()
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


def _as_csv(rows: Iterator[list[object]]) -> Iterator[str]:
    return csv_lines(next(rows), (list(map(_for_reading, row)) for row in rows))


def _for_reading(cell: object) -> object:
    return shorten(formats.printable(cell), _LONGEST_CELL) if isinstance(cell, str) else cell
