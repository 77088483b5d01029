"""Reads a data set row by row."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.digests import digest
from ppdl.errors import PdlError, Position, Problem, needs_extra
from ppdl.evaluation.spreadsheets import spreadsheet_rows
from ppdl.files import text_lines
from ppdl.values import portable


@dataclass(frozen=True, slots=True)
class Row:
    fields: dict[str, Any]
    position: Position
    """Its line, or where lines mean nothing, its number."""

    @property
    def digest(self) -> str:
        return digest(json.dumps(portable(self.fields), sort_keys=True))


def read_rows(path: Path, wanted: str | None = None) -> Iterator[Row]:
    """`wanted` is a field that it must have, which helps to find a spreadsheet's header. Raises PdlError."""
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods", ".numbers"):
        raise PdlError(Problem("this kind of spreadsheet cannot be read", Position(str(path)), "save it as CSV"))
    if suffix == ".pdl":
        raise PdlError(Problem("this is a program, not a data set", Position(str(path)), "the program comes first"))
    if suffix in (".parquet", ".pq"):
        records = _parquet(path)
    else:
        lines = (line.strip() for line in text_lines(path) if line.strip())
        first = next(lines, "")
        is_json = suffix in (".json", ".jsonl", ".ndjson") or (suffix not in (".csv", ".tsv") and first[:1] in "[{")
        records = _json(path, first) if is_json else spreadsheet_rows(path, wanted)
    for line, fields in records:
        position = Position(str(path), line, 1)
        if not isinstance(fields, dict):
            raise PdlError(Problem("a row must be a mapping from fields to values", position))
        yield Row({str(name).strip(): value for name, value in fields.items()}, position)


def _json(path: Path, first: str) -> Iterator[tuple[int, Any]]:
    if first.startswith("[") or (first == "{" and path.suffix.lower() == ".json"):
        yield from enumerate(_rows_in(_parsed("".join(text_lines(path)), path, 0), path), 1)
        return
    for number, line in enumerate(text_lines(path), 1):
        if line.strip():
            value = _parsed(line.rstrip("\n"), path, number - 1)
            if path.suffix.lower() == ".json" and isinstance(value, dict) and len(value) == 1 and _lists_in(value):
                yield from enumerate(_rows_in(value, path), 1)
            else:
                yield number, value


def _parsed(text: str, path: Path, lines_before: int) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        position = Position(str(path), lines_before + error.lineno, error.colno)
        raise PdlError(Problem(f"not valid JSON: {error.msg}", position)) from None
    except (ValueError, RecursionError) as error:
        raise PdlError(Problem(f"not usable JSON: {error}", Position(str(path), lines_before + 1, 1))) from None


def _rows_in(document: Any, path: Path) -> list[Any]:
    lists = _lists_in(document) if isinstance(document, dict) else [document]
    if len(lists) != 1:
        raise PdlError(Problem("expected a list of rows, or a mapping that holds one such list", Position(str(path))))
    return lists[0]


def _lists_in(document: dict[str, Any]) -> list[list[Any]]:
    return [value for value in document.values() if isinstance(value, list) and value and isinstance(value[0], dict)]


def _parquet(path: Path) -> Iterator[tuple[int, Any]]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise needs_extra("reading Parquet", "parquet") from None
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            yield from enumerate((row for batch in file.iter_batches(256) for row in batch.to_pylist()), 1)
    except (OSError, pyarrow.ArrowException) as error:
        raise PdlError(Problem(f"cannot read this as Parquet: {error}", Position(str(path)))) from None
