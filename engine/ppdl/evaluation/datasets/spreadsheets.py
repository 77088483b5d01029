"""Reads CSV as spreadsheets really save it. Cells stay text."""

import contextlib
import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ppdl.basics.files import text_lines
from ppdl.errors import PdlError, file_error

_DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 40
_DECLARED = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)

_Record = tuple[int, list[str]]


def spreadsheet_rows(
    path: Path, wanted: str | None, columns: Sequence[str] = ()
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row with the line that it starts at. What stands above the header is a title."""
    csv.field_size_limit(2**31 - 1)
    declared = _DECLARED.match(next(text_lines(path), ""))
    samples = {mark: _sample(path, mark) for mark in (declared[1] if declared else _DELIMITERS)}
    delimiter = max(samples, key=lambda mark: _fit(samples[mark], wanted))
    return rows_under_header(path, samples[delimiter], _records(path, delimiter), wanted, columns)


def has_column(records: list[_Record], name: str | None) -> bool:
    return any(_holds(cells, name) for _, cells in records[:_SAMPLE_ROWS])


def rows_under_header(
    path: Path, first: list[_Record], records: Iterable[_Record], wanted: str | None, columns: Sequence[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    header = (0, list(columns)) if columns else _header(first[:_SAMPLE_ROWS], wanted)
    if header is None:
        return
    names = [name.strip() for name in header[1]]
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise file_error(path, f'the column "{twice[0]}" stands twice', line=header[0])
    width = max(index for index, name in enumerate(names) if name) + 1
    for line, cells in records:
        if line <= header[0] or [cell.strip() for cell in cells] == names:
            continue
        if any(cell.strip() for cell in cells[width:]):
            hint = "in CSV, a cell with the delimiter in it needs double quotes"
            raise file_error(path, f"this row has {len(cells)} cells, and the header has {width}", hint, line)
        yield line, {name: cell for name, cell in itertools.zip_longest(names, cells[:width], fillvalue="") if name}


def _records(path: Path, delimiter: str) -> Iterator[_Record]:
    """Those that are not empty."""
    reader, line = csv.reader(text_lines(path), delimiter=delimiter, strict=True, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells) and not (line == 1 and _DECLARED.match(delimiter.join(cells))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise file_error(path, f"not valid CSV: {error}", "is a double quote missing, or not doubled?", line) from None


def _sample(path: Path, delimiter: str) -> list[_Record]:
    records = []
    with contextlib.suppress(PdlError):  # it is the wrong delimiter, or else the reading proper will say so
        for record in itertools.islice(_records(path, delimiter), _SAMPLE_ROWS):
            records.append(record)
    return records


def _fit(records: list[_Record], wanted: str | None) -> tuple[bool, int, int]:
    header = _header(records, wanted)
    if header is None:
        return False, 0, 0
    as_wide = sum(len(cells) == len(header[1]) for line, cells in records if line >= header[0])
    return _holds(header[1], wanted), as_wide if len(header[1]) > 1 else 0, len(header[1])


def _header(records: list[_Record], wanted: str | None) -> _Record | None:
    widths = Counter(len(cells) for _, cells in records)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    named = (record for record in records if _holds(record[1], wanted))
    filled = (r for r in records if len(r[1]) == usual and sum(bool(cell.strip()) for cell in r[1]) >= min(usual, 2))
    return next(itertools.chain(named, filled, records), None)


def _holds(cells: Iterable[str], name: str | None) -> bool:
    return name is not None and name.lower() in (cell.strip().lower() for cell in cells)
