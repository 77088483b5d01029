"""Writes rows as JSON Lines, CSV or a workbook, one at a time. Text stays text: no cell becomes a formula."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ppdl.basics.files import replace_file, replacing
from ppdl.basics.values import as_text
from ppdl.errors import file_error

LINES, CSV, WORKBOOK = (".jsonl", ".ndjson"), ".csv", ".xlsx"
LONGEST_CELL = 32_767
MOST_ROWS_OF_A_SHEET = 2**20 - 1
_LARGEST_EXACT_NUMBER = 10**15
_PLAIN_NUMBER = re.compile(r"[-+]\d+([.,]\d+)*")


def refuse_unknown_format(path: Path) -> None:
    if path.suffix.lower() not in (*LINES, CSV, WORKBOOK):
        raise file_error(path, "the name does not say which format to write", "end it in .jsonl, .csv or .xlsx")
    if path.is_dir():
        raise file_error(path, "this is a folder, not a file")


def is_a_table(path: Path) -> bool:
    return path.suffix.lower() not in LINES


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> list[str]:
    """`columns` are those of a table. Gives warnings, and raises OSError."""
    if not is_a_table(path):
        replace_file(path, (json.dumps(row, ensure_ascii=False, allow_nan=False) + "\n" for row in rows))
        return []
    cells = ([_cell(row.get(name)) for name in columns] for row in rows)
    if path.suffix.lower() == WORKBOOK:
        return _write_workbook(path, columns, cells)
    replace_file(path, csv_lines(columns, cells))
    return []


def csv_lines(head: Sequence[object], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield "\ufeff"  # or Excel does not read it as UTF-8
    yield _csv_line(head)
    yield from map(_csv_line, rows)


def _csv_line(row: Sequence[object]) -> str:
    line = io.StringIO()
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow(map(_inert, row))
    return line.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@＝＋－＠")) and not _PLAIN_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _cell(value: Any) -> object:
    """A spreadsheet would round a long number, such as that of an account."""
    is_plain = value is None or (isinstance(value, int | float) and abs(value) < _LARGEST_EXACT_NUMBER)
    return value if is_plain else as_text(value)


def _write_workbook(path: Path, head: Sequence[str], rows: Iterable[list[object]]) -> list[str]:
    import xlsxwriter

    too_long = 0
    with (
        replacing(path) as draft,
        draft.open("wb") as file,
        xlsxwriter.Workbook(file, {"constant_memory": True}) as book,
    ):
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(head):
            sheet.write_string(0, column, _encodable(name), bold)
        for number, row in enumerate(rows, 1):
            for column, cell in enumerate(row):
                if isinstance(cell, str):
                    too_long += len(cell) > LONGEST_CELL
                    _write_text(sheet, number, column, _encodable(cell)[:LONGEST_CELL])
                elif cell is not None:
                    sheet.write(number, column, cell)
    warning = (
        f"A workbook's cell holds at most {LONGEST_CELL:,} characters, so {too_long} were cut short. With --out "
        f"{path.stem}.jsonl the same command writes them whole, and pays nothing."
    )
    return [warning] if too_long else []


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass such a text on as its own XML
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
