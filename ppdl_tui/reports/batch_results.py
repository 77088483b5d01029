"""A batch's figures and its least sure rows, as the text of tables."""

from pathlib import Path
from typing import Any

from ppdl.basics.notes import code_in, result_text
from ppdl.basics.secrets import Secrets
from ppdl.basics.values import as_text
from ppdl.errors import shorten
from ppdl.evaluation.batches.output import write_output
from ppdl.evaluation.batches.records import error_of
from ppdl.evaluation.batches.report import report_on
from ppdl.evaluation.batches.stored import StoredBatch
from ppdl.evaluation.datasets.rows import question_in
from ppdl.evaluation.folder import Manifest
from ppdl.evaluation.tally import Tally
from ppdl_tui.reports import formats
from ppdl_tui.reports.row_results import RowResults, Table

_ROWS_SHOWN = 10


class BatchResults(RowResults):
    def __init__(self, manifest: Manifest, tally: Tally, output: Path | None = None) -> None:
        super().__init__(manifest, tally)
        self.batch = StoredBatch(manifest, tally)
        self.output = output or tally.folder.path.parent / manifest.output
        self._warnings_of_writing: list[str] = []

    @property
    def warnings(self) -> list[str]:
        return [*self.tally.commonest_warnings, *self._warnings_of_writing]

    @property
    def measure(self) -> str:
        return "chance right" if self.manifest.calibration else "probability"

    def write(self) -> None:
        """From the folder as it is now, so that a thread can do it beside a screen. Raises PdlError."""
        warnings = write_output(StoredBatch.read(self.batch.path), self.output)
        self._warnings_of_writing = list(dict.fromkeys([*self._warnings_of_writing, *warnings]))

    def to_json(self) -> dict[str, Any]:
        document = report_on(self.batch, self.output, self._warnings_of_writing).to_json() | {"status": self.status}
        return document | ({"estimate": self.estimate.to_json()} if self.estimate else {})

    def counts(self) -> list[str]:
        counts = {"failed": self.batch.failed, "reviewed": len(self.batch.reviewed)}
        rows = formats.counted(self.tally.scope.rows, "row")
        return [rows, *(f"{count} {word}" for word, count in counts.items() if count)]

    def own_tables(self) -> list[Table]:
        waiting = [index for index in self.batch.least_sure_first() if not self.batch.decision(index)]
        rows = [
            [
                f"{index + 1}: {shorten(self.question_of(index), 40)}",
                shorten(self.result_of(index), 40),
                self.sureness_of(index),
            ]
            for index in waiting[:_ROWS_SHOWN]
        ]
        note = "The probability says how well the particles agree. For the chance of being right, see --calibrate."
        return [
            Table(
                "the least sure rows",
                ["row", "result", self.measure],
                rows,
                [] if self.manifest.calibration else [note],
            )
        ]

    def row_to_show(self, index: int) -> dict[str, Any]:
        row, secrets = self.batch.row(index), Secrets()
        secrets.learn([row])
        return secrets.hide(row)

    def question_of(self, index: int) -> str:
        return formats.one_line(question_in(self.row_to_show(index)))

    def result_of(self, index: int) -> str:
        cell, decision = self.batch.cell(index), self.batch.decision(index)
        if not cell or not (decision or cell.answers):
            return formats.one_line(error_of(cell))
        result = decision.result if decision else cell.answers[0].read or cell.answers[0].value
        if not isinstance(result, dict) or not result or code_in(result):
            return formats.one_line(result_text(result))
        least_sure_first = sorted(result, key=lambda name: cell.fields[name].probability if name in cell.fields else 0)
        return formats.one_line(" · ".join(f"{name}: {as_text(result[name])}" for name in least_sure_first))

    def sureness_of(self, index: int) -> str:
        cell = self.batch.cell(index)
        if not cell or not cell.answers:
            return "failed"
        if self.manifest.calibration:
            return formats.chance(self.batch.sureness(index))
        return formats.probability(formats.doubted(cell.answers)[0])
