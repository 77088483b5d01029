"""An evaluation proper: the driver's rows, each with a grader's verdict."""

from ppdl.evaluation.cells import Cell
from ppdl.evaluation.datasets.rows import Row
from ppdl.evaluation.driver import Driver
from ppdl.evaluation.folder import Folder
from ppdl.evaluation.graders.catalogue import grader_named
from ppdl.evaluation.graders.grading import graded, is_stale
from ppdl.evaluation.graders.preflight import preflight_warnings
from ppdl.evaluation.intake import rows_of
from ppdl.evaluation.plan import Plan


class Evaluation(Driver):
    """Raises PdlError, before anything is paid for, if the program, the data set or the grader is wrong."""

    def __init__(self, plan: Plan) -> None:
        self._grader = grader_named(plan.grader, plan.test_seconds)
        super().__init__(plan, self._grader.name)

    def _check_plan(self) -> None:
        self._warnings |= dict.fromkeys(preflight_warnings(self.plan, self._grader, self._bundle.source))

    def _completed(self, cells: list[Cell], row: Row) -> list[Cell]:
        return graded(cells, row, self.plan, self._grader, self._bundle.source)

    def _prepare(self) -> None:
        super()._prepare()
        # The version before is compared with, so it needs the same grader.
        for folder in [self.folder, *self._versions[:1]]:
            self._grade_anew(folder)

    def _grade_anew(self, folder: Folder) -> None:
        if not any(is_stale(cell, self._grader) for cell, _, _ in folder.cells()):
            return
        rows = list(rows_of(self.plan))

        def revised(cell: Cell) -> Cell:
            if is_stale(cell, self._grader) and cell.row < len(rows):
                return self._completed([cell], rows[cell.row])[0]
            return cell

        folder.rewrite(revised(cell) for cell, _, _ in folder.cells())
