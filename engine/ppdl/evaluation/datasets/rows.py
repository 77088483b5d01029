"""Reads a data set row by row."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.basics.digests import digest
from ppdl.basics.files import text_lines
from ppdl.basics.values import portable
from ppdl.errors import PdlError, Position, Problem, file_error, needs_extra
from ppdl.evaluation.datasets.json_rows import json_rows
from ppdl.evaluation.datasets.spreadsheets import spreadsheet_rows
from ppdl.evaluation.datasets.workbooks import workbook_rows

NO_FAIR_SAMPLE = "These rows were picked for review because their results were in doubt, so they are no fair sample."


@dataclass(frozen=True, slots=True)
class Row:
    fields: dict[str, Any]
    position: Position
    """Its line, or where lines mean nothing, its number."""

    @property
    def digest(self) -> str:
        return digest(json.dumps(portable(self.fields), sort_keys=True))


def read_rows(
    path: Path,
    wanted: str | None = None,
    columns: Sequence[str] = (),
    warn: Callable[[str], object] = lambda warning: None,
) -> Iterator[Row]:
    """`wanted` is a field that it must have, which helps to find a header. `columns` stand in for one.

    Raises PdlError.
    """
    suffix, start = Path(path.name.lower().removesuffix(".gz")).suffix, _start_of(path)
    records: Iterator[tuple[int, Any]]
    if suffix == ".pdl":
        raise file_error(path, "this is a program, not a data set", "the program comes first")
    if suffix in (".xlsx", ".xlsm", ".xls", ".ods", ".numbers") or start == b"PK\3\4":
        records = workbook_rows(path, wanted, columns, warn)
    elif suffix in (".parquet", ".pq") or start == b"PAR1":
        records = _parquet(path)
    else:
        first = next(filter(None, map(str.strip, text_lines(path))), "")
        is_json = suffix in (".json", ".jsonl", ".ndjson") or (suffix not in (".csv", ".tsv") and first[:1] in "[{")
        records = json_rows(path, suffix, wanted, columns) if is_json else spreadsheet_rows(path, wanted, columns)
    for line, fields in records:
        position = Position(str(path), line, 1)
        if not isinstance(fields, dict):
            raise PdlError(Problem("a row must be a mapping from fields to values", position))
        yield Row({str(name).strip(): value for name, value in fields.items()}, position)


def question_in(fields: dict[str, Any], expected: str | None = None) -> object:
    """What best tells a row from the others: a field with a usual name, its longest text, or all of it."""
    given = {name: value for name, value in fields.items() if name != expected}
    named = (given[name] for name in ("name", "question", "problem") if name in given)
    return next(named, max((value for value in given.values() if isinstance(value, str)), key=len, default=given))


def is_picked_for_doubt(fields: dict[str, Any]) -> bool:
    """A review puts this note into each row that it exports."""
    return any(isinstance(value, str) and value == NO_FAIR_SAMPLE for value in fields.values())


def _start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4)
    except OSError:
        return b""  # the reading proper says why


def _parquet(path: Path) -> Iterator[tuple[int, Any]]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise needs_extra("reading Parquet", "parquet") from None
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            yield from enumerate((row for batch in file.iter_batches(256) for row in batch.to_pylist()), 1)
    except (OSError, pyarrow.ArrowException) as error:
        raise file_error(path, f"cannot read this as Parquet: {error}") from None
