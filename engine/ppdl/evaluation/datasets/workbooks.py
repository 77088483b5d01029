"""Reads Excel's and LibreOffice's workbooks. Cells become the text that CSV would hold."""

import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path

from ppdl.errors import file_error
from ppdl.evaluation.datasets.spreadsheets import has_column, rows_under_header


def workbook_rows(path: Path, wanted: str | None, columns: Sequence[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Of the first sheet that has the wanted column."""
    import python_calamine

    try:
        with path.open("rb") as file:
            book = python_calamine.load_workbook(file)
            sheets = [book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names]
    except (OSError, python_calamine.CalamineError) as error:
        raise file_error(path, f"cannot read this as a workbook: {error}", "save it as CSV") from None
    numbered = (enumerate(([_text(cell) for cell in row] for row in sheet), 1) for sheet in sheets)
    filled = [records for rows in numbered if (records := [row for row in rows if "".join(row[1]).strip()])]
    records = next((each for each in filled if has_column(each, wanted)), filled[0] if filled else [])
    return rows_under_header(path, records, records, wanted, columns)


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
