"""Finds the rows in JSON: as lines, as a list, wrapped as BIG-Bench does, or in any of pandas' orientations."""

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ppdl.basics.files import text_lines
from ppdl.errors import PdlError, Position, Problem, file_error


def json_rows(path: Path, suffix: str, wanted: str | None, columns: Sequence[str]) -> Iterator[tuple[int, Any]]:
    first, *second = list(itertools.islice(filter(None, map(str.strip, text_lines(path))), 2)) or [""]
    is_named_lines = suffix in (".jsonl", ".ndjson")
    is_lines = _is_json(first) and (second or (is_named_lines and not first.startswith("[")))
    # Where it is neither, the error is that of the form that it looks like.
    if not is_lines and (is_named_lines or first.endswith("}")) and not first.startswith("["):
        is_lines = not _is_json("".join(text_lines(path)))
    rows: Iterable[tuple[int, Any]]
    if is_lines:
        lines = enumerate(text_lines(path), 1)
        rows = ((number, _parsed(line.rstrip("\n"), path, number - 1)) for number, line in lines if line.strip())
    else:
        rows = enumerate(_rows_in(_parsed("".join(text_lines(path)) if first else "[]", path, 0), wanted, path), 1)
    for number, row in rows:
        yield number, dict(zip(columns, row, strict=False)) if columns and isinstance(row, list) else row


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _parsed(text: str, path: Path, lines_before: int) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        position = Position(str(path), lines_before + error.lineno, error.colno)
        raise PdlError(Problem(f"not valid JSON: {error.msg}", position)) from None
    except (ValueError, RecursionError) as error:
        raise file_error(path, f"not usable JSON: {error}", line=lines_before + 1) from None


def _rows_in(document: Any, wanted: str | None, path: Path) -> list[Any]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    values = list(document.values())
    if values and all(isinstance(value, dict) for value in values):
        if wanted not in document and (wanted in values[0] or all(map(str.isdigit, document))):
            return values
        indexes = dict.fromkeys(index for column in values for index in column)
        return [{name: column.get(index) for name, column in document.items()} for index in indexes]
    if wanted not in document and {"columns", "data"} <= document.keys():
        return [dict(zip(document["columns"], row, strict=False)) for row in document["data"]]
    if len(values) > 1 and wanted in document and all(isinstance(v, list) and len(v) == len(values[0]) for v in values):
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    lists = {name: v for name, v in document.items() if isinstance(v, list) and v and isinstance(v[0], dict)}
    if wanted in document or not lists:
        return [document]
    if len(lists) > 1:
        message = f"there are several lists of rows here: {', '.join(lists)}"
        raise file_error(path, message, "save the one that you mean in a file of its own")
    return next(iter(lists.values()))
