"""Mistakes that would waste a whole evaluation, and that show before its first call."""

import contextlib
import itertools

from ppdl.errors import PdlError, Problem
from ppdl.evaluation.datasets.rows import NO_FAIR_SAMPLE, Row, is_picked_for_doubt
from ppdl.evaluation.graders.catalogue import Grader
from ppdl.evaluation.graders.choices import could_be_two_options, expected_letter, is_index
from ppdl.evaluation.intake import expected_field, rows_of
from ppdl.evaluation.plan import Plan
from ppdl.evaluation.variables import unused_fields

_ROWS_TRIED = 3
_ROWS_WITH_A_FIRST_OPTION = 30


def preflight_warnings(plan: Plan, grader: Grader, text: str) -> list[str]:
    """`text` is that of the program and its files. Raises PdlError for what is surely wrong."""
    first = list(itertools.islice(rows_of(plan), _ROWS_WITH_A_FIRST_OPTION))
    warnings = unused_fields(plan, first[0], text)
    if any(is_picked_for_doubt(row.fields) for row in first):
        warnings.append(f"{NO_FAIR_SAMPLE} The accuracy on all rows is likely to be higher than on these.")
    if field := expected_field(plan):
        for row in rows_of(plan) if grader.read_expected else ():
            _refuse_unreadable(grader, row, field)
        warnings += _too_lenient(grader, first[:_ROWS_TRIED], field)
        indexes = [row.fields[field] for row in first if is_index(row.fields[field])]
        if grader.name == "choice" and len(indexes) == _ROWS_WITH_A_FIRST_OPTION and all(map(float, indexes)):
            warnings.append("No expected answer is 0, but indexes count from 0. If yours count from 1, give letters.")
        warnings += _keys_in_doubt(plan, field) if grader.name == "choice" else []
    return warnings


def _keys_in_doubt(plan: Plan, field: str) -> list[str]:
    for row in rows_of(plan):
        if could_be_two_options(key := row.fields[field], row.fields):
            taken = "the text of an option" if isinstance(key, str) else "an index from 0"
            return [
                f"{row.position}: the expected answer {key} is an index, and also the text of another option. It is "
                f"taken for {taken}, and so means {expected_letter(key, row.fields)}. Give letters to be sure."
            ]
    return []


def _refuse_unreadable(grader: Grader, row: Row, field: str) -> None:
    assert grader.read_expected
    try:
        grader.read_expected(row.fields[field], row.fields)
    except Exception as error:
        hint = "mend the row, or see --expected and --grader"
        raise PdlError(Problem(f"the {grader.name} grader cannot use this row: {error}", row.position, hint)) from None


def _too_lenient(grader: Grader, rows: list[Row], field: str) -> list[str]:
    for row in rows:
        is_passed = False
        with contextlib.suppress(Exception):  # to raise is one way to turn it down
            is_passed = bool(grader.is_right(grader.wrong_answer, row.fields[field], row.fields))
        message = f'the grader passes "{grader.wrong_answer}" on this row, an answer that must be wrong'
        if is_passed and not grader.is_the_users:
            raise PdlError(Problem(message, row.position, "is --expected the right field?"))
        if is_passed:
            return [f"{row.position}: {message}."]
    return []
