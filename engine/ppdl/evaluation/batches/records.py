"""What a batch adds to each row."""

from typing import Any

from ppdl.basics.calibration import Calibration
from ppdl.evaluation.batches.decisions import Decision
from ppdl.evaluation.cells import Cell
from ppdl.inference.distribution import AnswerNumbers
from ppdl.report import Answer

ALWAYS = ("result", "probability", "interval", "settled", "alternatives", "error")
NOT_RUN = "this row has not been run yet"
_OPTIONAL = ("chance_right", "reviewed", "fields")
_OF_A_FIELD = ("value", "probability")


def is_ours(name: str) -> bool:
    return name in (*ALWAYS, *_OPTIONAL) or (name.startswith("fields.") and name.endswith(_OF_A_FIELD))


def findings_of(cell: Cell | None, calibration: Calibration | None, decision: Decision | None) -> dict[str, Any]:
    """The figures are those of the answer that stands as the result. A reviewer's own has none."""
    answers = cell.answers if cell else ()
    rank = rank_of(decision.result, answers) if decision else 0
    chosen = answers[rank] if rank is not None and answers else None
    findings = {
        "result": decision.result if decision else chosen and chosen.value,
        "probability": chosen and chosen.probability,
        "interval": list(chosen.interval) if chosen and chosen.interval else None,
        "settled": cell.settled if cell and rank == 0 else None,
        "alternatives": [_rival(answer) for answer in answers if answer is not chosen],
        "error": None if decision else error_of(cell),
    }
    if calibration:
        findings["chance_right"] = calibration.chance_right(cell.signs) if cell and rank == 0 else None
    if fields := _fields_of(cell, decision):
        findings["fields"] = fields
    return findings


def error_of(cell: Cell | None) -> str | None:
    """A few particles that fail are part of the inference. The row has an error only if its result suffers."""
    if cell is None:
        return NOT_RUN
    if not cell.answers:
        return cell.error or f"the run ended with no answer, and with the status {cell.status}"
    if cell.partial and cell.status != "solved":
        return f"partial, so no fair sample: {cell.error or 'the time or the tokens ran out'}"
    return next((f"not to be trusted: {each.alarm}" for each in cell.absorbed if each.alarm), None)


def rank_of(result: Any, answers: tuple[Answer, ...]) -> int | None:
    return next((rank for rank, answer in enumerate(answers) if is_same(answer.value, result)), None)


def is_same(one: Any, other: Any) -> bool:
    numbers = AnswerNumbers()
    return numbers.of(one) == numbers.of(other)


def field_columns(name: str) -> list[str]:
    return [f"fields.{name}.{part}" for part in _OF_A_FIELD]


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """For a table, which has two columns for each field."""
    flat = dict(record)
    for name, field in flat.pop("fields", {}).items():
        flat.update(zip(field_columns(name), (field[part] for part in _OF_A_FIELD), strict=True))
    return flat


def _rival(answer: Answer) -> dict[str, Any]:
    return {"value": answer.value, "probability": answer.probability}


def _fields_of(cell: Cell | None, decision: Decision | None) -> dict[str, dict[str, Any]]:
    """Whoever reads the fields' columns must see what the reviewer decided, and not what was overruled."""
    found = cell.fields if cell else {}
    if decision is None:
        return {name: field.to_json() for name, field in found.items()}
    decided = {}
    for name, value in decision.result.items() if isinstance(decision.result, dict) else ():
        is_likeliest = name in found and is_same(found[name].value, value)
        decided[name] = {"value": value, "probability": found[name].probability if is_likeliest else None}
    return decided
