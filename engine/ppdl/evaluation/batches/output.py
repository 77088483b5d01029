"""Writes a batch's file, and the data set of its reviewed rows."""

import contextlib
import hashlib
import itertools
import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ppdl.basics.files import replace_file
from ppdl.errors import PdlError, file_error
from ppdl.evaluation.batches.planning import folder_beside
from ppdl.evaluation.batches.records import ALWAYS, field_columns, flattened, is_ours
from ppdl.evaluation.batches.stored import StoredBatch
from ppdl.evaluation.datasets.rows import NO_FAIR_SAMPLE
from ppdl.evaluation.datasets.writing import is_a_table, refuse_unknown_format, write_rows
from ppdl.evaluation.folder import Folder

_WRITTEN = "written.json"
_MOST_FIELDS = 500


def is_an_output(file: Path) -> bool:
    """Of a batch, which may still be at work on it."""
    folder = folder_beside(file)
    with contextlib.suppress(PdlError):
        if (manifest := Folder(folder).manifest()) and manifest.output == file.name:
            return True
    return file.name in _written_from(folder)


def write_output(batch: StoredBatch, file: Path) -> list[str]:
    """Gives warnings, and raises PdlError."""
    with _explained(file):
        warnings = _keep_what_is_not_ours(batch.path, file)
        if is_a_table(file):
            columns, too_many = _columns_of(batch)
            warnings += too_many + write_rows(file, columns, map(flattened, batch.records()))
        else:
            warnings += write_rows(file, (), batch.records())
        replace_file(batch.path / _WRITTEN, json.dumps(_written_from(batch.path) | {file.name: _digest_of(file)}))
    return warnings


def export_reviewed(batch: StoredBatch, file: Path) -> str:
    """Writes them as a data set for `eval`, and says what it did. Raises PdlError."""
    refuse_unknown_format(file)
    if not (reviewed := batch.reviewed):
        raise PdlError("no row has been reviewed yet, so there is nothing to export")
    names = dict.fromkeys(name for index in reviewed for name in batch.row(index))
    answer, note = _free("answer", names), _free("note", names)
    is_fair = len(reviewed) == batch.tally.scope.rows
    noted = {} if is_fair else {note: NO_FAIR_SAMPLE}
    rows = (batch.row(index) | {answer: batch.decisions.by_row[index].result} | noted for index in reviewed)
    with _explained(file):
        warnings = write_rows(file, [*names, answer, *noted], rows)
    option = "" if answer == "answer" else f", with --expected {answer}"
    done = f"{file} holds the reviewed rows, {len(reviewed)} in all, for `ppdl-tui eval`{option}."
    return " ".join([done, *noted.values(), *warnings])


def _free(name: str, taken: dict[str, Any]) -> str:
    return _free(f"reviewed_{name}", taken) if name in taken else name


def _columns_of(batch: StoredBatch) -> tuple[list[str], list[str]]:
    """With a warning, if some are left out."""
    own: dict[str, None] = {}
    optional: dict[str, None] = {}
    fields: dict[str, None] = {}
    for record in batch.records():
        own |= dict.fromkeys(name for name in record if not is_ours(name))
        optional |= dict.fromkeys(name for name in ("chance_right", "reviewed") if name in record)
        if len(fields) <= _MOST_FIELDS:
            fields |= dict.fromkeys(record.get("fields", ()))
    of_fields = [column for name in list(fields)[:_MOST_FIELDS] for column in field_columns(name)]
    warning = f"The results have more than {_MOST_FIELDS} different fields, and only the first have columns."
    return [*own, *ALWAYS, *optional, *of_fields], [warning] if len(fields) > _MOST_FIELDS else []


def _keep_what_is_not_ours(folder: Path, file: Path) -> list[str]:
    """Someone may have worked on the file in a spreadsheet since we wrote it."""
    if not file.is_file() or not file.stat().st_size or _written_from(folder).get(file.name) == _digest_of(file):
        return []
    names = (folder / f"replaced-{number}{file.suffix}" for number in itertools.count(1))
    kept = shutil.copyfile(file, next(name for name in names if not name.exists()))
    return [f"{file.name} held something that this batch did not write. That is kept as {kept}."]


def _written_from(folder: Path) -> dict[str, str]:
    """By a file's name, its digest when it was last written."""
    try:
        return dict(json.loads((folder / _WRITTEN).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _digest_of(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


@contextlib.contextmanager
def _explained(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = "the results are kept, so trying again costs nothing"
        raise file_error(file, f"cannot write this file: {error.strerror or error}", hint) from None
