"""A batch: the driver's rows, with no grader."""

import dataclasses
import json
from typing import Any

from ppdl.basics.files import replace_file
from ppdl.basics.values import portable
from ppdl.errors import PdlError, Problem, file_error
from ppdl.evaluation.batches.records import is_ours
from ppdl.evaluation.batches.stored import ROWS
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.datasets.rows import Row
from ppdl.evaluation.datasets.writing import MOST_ROWS_OF_A_SHEET, WORKBOOK
from ppdl.evaluation.driver import Driver
from ppdl.evaluation.intake import rows_of, with_rows_kept
from ppdl.evaluation.plan import Plan
from ppdl.evaluation.variables import field_in_use, unused_fields


class Batch(Driver):
    """Raises PdlError, before anything is paid for, if the program or the rows are wrong."""

    def __init__(self, plan: Plan) -> None:
        plan = with_rows_kept(plan)
        super().__init__(dataclasses.replace(plan, known_field=field_in_use(plan)))

    def _check_plan(self) -> None:
        plan = self.plan
        self._warnings |= dict.fromkeys(unused_fields(plan, next(rows_of(plan)), self._bundle.source))
        if plan.settings.calibration and plan.settings.calibration.warning:
            self._warnings[plan.settings.calibration.warning] = None
        for row in rows_of(plan):
            for name in filter(is_ours, self._as_written(row)):
                hint = f"give the field another name, as with --rename {name}=given_{name.replace('.', '_')}"
                raise PdlError(Problem(f'the field "{name}" has a name that the output needs', row.position, hint))
        if plan.output and plan.output.suffix.lower() == WORKBOOK and len(self._digests) > MOST_ROWS_OF_A_SHEET:
            raise file_error(plan.output, f"a workbook holds only {MOST_ROWS_OF_A_SHEET:,} rows", "write .csv instead")

    def _completed(self, cells: list[Cell], row: Row) -> list[Cell]:
        return [dataclasses.replace(cell, row_digest=row.digest) for cell in cells]

    def _prepare(self) -> None:
        """The folder keeps the rows, so that a review does not depend on where their file has gone."""
        super()._prepare()
        self._warn_of_rows_left_out()
        self._describe()
        lines = (json.dumps(portable(self._as_written(row))) + "\n" for row in rows_of(self.plan))
        replace_file(self.folder.path / ROWS, lines)

    def _warn_of_rows_left_out(self) -> None:
        limit, output = self.plan.limit, self.plan.output
        if limit is None or output is None:
            return
        if count := sum(cell.row >= limit and cell.setting in self.plan.listed for cell, _, _ in self.folder.cells()):
            warning = (
                f"--limit {limit} leaves finished rows out of {output.name}, {count} in all. They are kept: "
                "the same command without --limit writes them again, and pays nothing for them."
            )
            self._warnings[warning] = None

    def _as_written(self, row: Row) -> dict[str, Any]:
        """A field keeps its own name in the output, unless that is one of ours and it has been given another."""
        renames = {old: new for old, new in self.plan.renames.items() if is_ours(old) and new not in row.fields}
        return {renames.get(name, name): value for name, value in row.fields.items()}
