"""Finds the row that kills the process, as by running out of memory, so that the others can finish.

The rows that were running at a death are suspects, and are run again one at a time. One that dies alone has failed.
"""

import contextlib
import dataclasses
import json
from collections.abc import Iterable, Iterator

from ppdl.basics.files import replace_file
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.folder import Folder
from ppdl.events.codec import Codec

RunAndRow = tuple[int, int]
_CELLS: Codec[Cell] = Codec([Cell])


class Suspects:
    """They are kept in the evaluation's folder, since the next to work on it is another process."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._list = folder.path / "suspects.json"
        self._alone = folder.path / "running-alone.jsonl"

    def listed(self) -> set[RunAndRow]:
        try:
            return {(run, row) for run, row in json.loads(self._list.read_bytes())}
        except (OSError, ValueError, TypeError):
            return set()

    def clear(self) -> None:
        self._list.unlink(missing_ok=True)
        self._alone.unlink(missing_ok=True)

    @contextlib.contextmanager
    def running_alone(self, failures: Iterable[Cell]) -> Iterator[None]:
        """`failures` become the row's results if the process dies meanwhile."""
        replace_file(self._alone, (f"{_CELLS.encode(cell)}\n" for cell in failures))
        try:
            yield
        finally:
            self._alone.unlink(missing_ok=True)

    def note_death(self, running: Iterable[RunAndRow], cause: str) -> bool:
        """For the process that saw the other die. True if a row is now recorded as failed. Raises PdlError."""
        with self._folder.held():
            if not self._alone.exists():
                replace_file(self._list, json.dumps(sorted({*self.listed(), *running})))
                return False
            failures = map(_CELLS.decode, self._alone.read_bytes().splitlines())
            error = f"this row killed the process: {cause}"
            self._folder.append(dataclasses.replace(cell, error=error) for cell in failures)
            self._alone.unlink()
            return True
