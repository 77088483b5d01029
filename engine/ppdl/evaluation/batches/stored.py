"""A batch as its folder has it: the rows, their results so far, and the reviewer's decisions."""

import json
from array import array
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

from ppdl.errors import file_error
from ppdl.evaluation.batches.decisions import Decision, Decisions
from ppdl.evaluation.batches.records import findings_of
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.folder import Folder, Manifest
from ppdl.evaluation.tally import Tally

ROWS = "rows.jsonl"


class StoredBatch:
    """Only a few numbers are held for each row. Raises PdlError."""

    def __init__(self, manifest: Manifest, tally: Tally) -> None:
        self.manifest, self.tally, self.path = manifest, tally, tally.folder.path
        [self.setting] = manifest.scope.listed
        self.column = tally.columns[self.setting]
        self.decisions = Decisions(self.path)
        try:
            with (self.path / ROWS).open("rb") as file:
                self._starts = array("q", accumulate(map(len, file), initial=0))
        except OSError:
            self._starts = array("q")
        if len(self._starts) <= tally.scope.rows:
            raise file_error(self.path / ROWS, "the batch's rows are missing", "run the batch's command again")

    @classmethod
    def read(cls, path: Path) -> "StoredBatch":
        folder = Folder(path)
        manifest = folder.manifest()
        if not manifest or not manifest.output:
            raise file_error(path, "this folder holds no batch")
        tally = Tally(folder, manifest.scope)
        tally.advance()
        return cls(manifest, tally)

    def row(self, index: int) -> dict[str, Any]:
        with (self.path / ROWS).open("rb") as file:
            file.seek(self._starts[index])
            try:
                return dict(json.loads(file.readline()))
            except (ValueError, TypeError):
                hint = "run the batch's command again"
                raise file_error(self.path / ROWS, "this row is damaged", hint, index + 1) from None

    def cell(self, index: int) -> Cell | None:
        return self.tally.cell_if_there(index, self.setting) if self.column.offset[index] >= 0 else None

    def decision(self, index: int) -> Decision | None:
        decision = self.decisions.by_row.get(index) if index < self.tally.scope.rows else None
        cell = self.cell(index) if decision else None
        return None if decision and cell and cell.row_digest != decision.row_digest else decision

    @property
    def reviewed(self) -> list[int]:
        return [index for index in sorted(self.decisions.by_row) if self.decision(index)]

    @property
    def failed(self) -> int:
        """How many rows have been run, and have no answer."""
        return sum(self.column.signs(index) is None for index in self.tally.done)

    def sureness(self, index: int) -> float:
        """The chance that its result is right or, with no calibration, that result's probability."""
        signs, calibration = self.column.signs(index), self.manifest.calibration
        if calibration:
            return calibration.chance_right(signs)
        return signs.leader if signs else 0.0

    def least_sure_first(self) -> list[int]:
        """The rows that have been run. Among equals, those where more particles failed come first."""

        def place(index: int) -> tuple[float, float, int]:
            signs = self.column.signs(index)
            return round(self.sureness(index), 9), -(signs.failed or 0) if signs else -1, index

        return sorted(self.tally.done, key=place)

    def records(self) -> Iterator[dict[str, Any]]:
        """The output's rows, in order."""
        has_review = bool(self.reviewed)
        for index in range(self.tally.scope.rows):
            decision = self.decision(index)
            record = self.row(index) | findings_of(self.cell(index), self.manifest.calibration, decision)
            yield record | {"reviewed": bool(decision)} if has_review else record
