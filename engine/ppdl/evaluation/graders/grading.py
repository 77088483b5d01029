"""Puts the grader's verdicts into cells."""

import dataclasses
import json
from typing import Any

from ppdl.basics.secrets import MASK, UNTAGGED, Secrets
from ppdl.basics.values import as_text
from ppdl.errors import shorten
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.datasets.rows import Row, question_in
from ppdl.evaluation.graders.catalogue import Confined, Grader, TimedOut
from ppdl.evaluation.intake import expected_field
from ppdl.evaluation.plan import SOLVED, Plan

_GRADER_FAILED = "the grader failed: "
_LONGEST_READ = 200

Verdict = bool | TimedOut | Confined


def is_stale(cell: Cell, grader: Grader) -> bool:
    """Whether it is to be graded anew. Earlier releases graded the mask in place of the word behind it."""
    return cell.grader != grader.stamp or (not cell.hidden and MASK in json.dumps(cell.values))


def graded(cells: list[Cell], row: Row, plan: Plan, grader: Grader, source: str = "") -> list[Cell]:
    """They are of one row. An answer that several of them gave is graded once. `source` is the program's text."""
    field = expected_field(plan)
    expected, secrets = row.fields[field] if field else "", Secrets()
    secrets.learn([row.fields, plan.settings.data])
    about: dict[str, Any] = {"grader": grader.stamp, "row_digest": row.digest}
    for name, value in (("question", question_in(row.fields, field)), ("expected", expected)):
        about[name] = shorten(secrets.hide(as_text(value)), 200)
    verdicts: dict[str, Verdict] = {}

    def answers_of(cell: Cell) -> tuple[Any, ...]:
        if cell.unmasked is not None or MASK not in json.dumps(cell.values):
            return cell.unmasked or cell.values
        secrets.learn_from_source(source)
        if (restored := secrets.restore(cell.values, cell.hidden or (UNTAGGED,))) is None:
            raise LookupError("a key was hidden in the stored answer; --retry-failed grades it on the recorded calls")
        return restored

    def is_right(answer: Any) -> Verdict:
        if (key := json.dumps(answer)) not in verdicts:
            verdict = grader.is_right(answer, expected, row.fields)
            verdicts[key] = verdict if isinstance(verdict, TimedOut | Confined) else bool(verdict)
        return verdicts[key]

    def verdicts_on(cell: Cell) -> tuple[Verdict, ...]:
        if grader.name == SOLVED:
            return tuple(cell.status == "solved" and place == cell.best for place in range(len(cell.values)))
        return tuple(map(is_right, answers_of(cell)))

    def readings_of(cell: Cell) -> tuple[str | None, ...]:
        """Of the values with their keys hidden, since this is stored."""
        found = [grader.read(value, expected, row.fields) for value in cell.values] if grader.read else []
        return tuple(text and shorten(text, _LONGEST_READ) for text in found)

    def with_verdicts(cell: Cell) -> Cell:
        error = "" if cell.error.startswith(_GRADER_FAILED) else cell.error
        read: tuple[str | None, ...] = ()
        try:
            found, read = verdicts_on(cell), readings_of(cell)
        except InterruptedError:
            raise
        except Exception as failure:
            # It may quote the answer, and with that a key which only the run knew.
            reason = "" if cell.unmasked else f": {failure}"
            found, error = (), secrets.hide(f"{_GRADER_FAILED}{type(failure).__name__}{reason}")
        late, confined = (sum(isinstance(verdict, kind) for verdict in found) for kind in (TimedOut, Confined))
        right = tuple(map(bool, found))
        return dataclasses.replace(cell, right=right, read=read, timeouts=late, confined=confined, error=error, **about)

    return [with_verdicts(cell) for cell in cells]
