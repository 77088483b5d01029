"""Reads Excel's and LibreOffice's workbooks as their user sees them. Cells become the text that is shown."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ppdl.errors import file_error
from ppdl.evaluation.datasets.number_formats import Moment, plain_number, shown_as
from ppdl.evaluation.datasets.sheet_looks import Looks, looks_of
from ppdl.evaluation.datasets.spreadsheets import has_column, rows_under_header

_Records = list[tuple[int, list[str]]]


def workbook_rows(
    path: Path, wanted: str | None, columns: Sequence[str], warn: Callable[[str], object] = lambda warning: None
) -> Iterator[tuple[int, dict[str, str]]]:
    """Of the first visible sheet that has the wanted column."""
    sheets = {name: cells for name, cells in _visible_sheets(path).items() if _filled(cells)}
    name = next((name for name in sheets if has_column(_filled(sheets[name]), wanted)), next(iter(sheets), None))
    if name is None:
        return iter(())
    if (looks := looks_of(path, name)) is None:
        warn(f"{path.name}: its cells' formats cannot be read, so 25% is taken as 0.25. Save it as .xlsx to keep them.")
    records = _as_shown(sheets[name], looks or Looks(), lambda warning: warn(f"{path.name}: {warning}"))
    return rows_under_header(path, records, records, wanted, columns)


def _visible_sheets(path: Path) -> dict[str, list[list[Any]]]:
    import python_calamine

    try:
        with path.open("rb") as file:
            book = python_calamine.load_workbook(file)
            shown = (each for each in book.sheets_metadata if each.visible == python_calamine.SheetVisibleEnum.Visible)
            return {each.name: book.get_sheet_by_name(each.name).to_python(skip_empty_area=False) for each in shown}
    except (OSError, python_calamine.CalamineError) as error:
        raise file_error(path, f"cannot read this as a workbook: {error}", "save it as CSV") from None


def _filled(cells: list[list[Any]]) -> _Records:
    records = enumerate((list(map(_text, row)) for row in cells), 1)
    return [record for record in records if "".join(record[1]).strip()]


def _as_shown(cells: list[list[Any]], looks: Looks, warn: Callable[[str], object]) -> _Records:
    for (row, column), text in (looks.texts | looks.failed).items():
        if row < len(cells) and column < len(cells[row]):
            cells[row][column] = text
    for (row, column), code in looks.formats.items():
        value = cells[row][column] if row < len(cells) and column < len(cells[row]) else ""
        if isinstance(value, int | float | Moment) and not isinstance(value, bool):
            if (shown := shown_as(value, code)) is None:
                warn(f"the format {code} is not understood, so its cells are read as plain values.")
            cells[row][column] = value if shown is None else shown
    if failed := [(row, text) for (row, _), text in looks.failed.items() if row not in looks.hidden_rows]:
        cause = f"shows {failed[0][1]}" if failed[0][1] else "was saved without its result, and is read as empty"
        warn(f"some formulas have no value: {len(failed)} in all. The one in row {failed[0][0] + 1} {cause}.")
    records = _filled(cells)
    if hidden := [line for line, _ in records if line - 1 in looks.hidden_rows]:
        warn(f"rows that are hidden or filtered out are left out: {len(hidden)} in all, from row {hidden[0]} on.")
    return [record for record in records if record[0] - 1 not in looks.hidden_rows]


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return plain_number(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
