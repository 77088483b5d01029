"""The `if` and `match` blocks."""

from typing import Any

from ppdl.language.syntax import Block, If, Match, Pattern
from ppdl.machine.expressions import evaluate
from ppdl.machine.state import Scope
from ppdl.machine.stepper import runs
from ppdl.machine.strand import Strand


@runs(If)
async def choose(strand: Strand, block: Block, body: If) -> Block | str:
    return body.then if await evaluate(strand, body.condition) else body.otherwise or ""


@runs(Match)
async def match(strand: Strand, block: Block, body: Match) -> Block | str:
    subject, scope = await evaluate(strand, body.subject), strand.scope
    for case in body.cases:
        names = _fit(case.pattern, subject)
        if names is not None:
            strand.scope = Scope({**scope, **names})
            if case.condition is None or await evaluate(strand, case.condition):
                return case.then
    strand.scope = scope
    return ""


def _fit(pattern: Pattern, value: Any) -> dict[str, Any] | None:
    """The names that the pattern defines, or None if it does not fit."""
    fits: list[dict[str, Any] | None]
    match pattern.form:
        case "any":
            fits = []
        case "constant" if value == pattern.value:
            fits = []
        case "anyOf":
            fits = [next((fit for option in pattern.value if (fit := _fit(option, value)) is not None), None)]
        case "array" if isinstance(value, list | tuple) and len(value) == len(pattern.value):
            fits = list(map(_fit, pattern.value, value))
        case "object" if isinstance(value, dict) and pattern.value.keys() <= value.keys():
            fits = [_fit(inner, value[key]) for key, inner in pattern.value.items()]
        case _:
            return None
    if None in fits:
        return None
    names = {name: item for fit in fits if fit for name, item in fit.items()}
    return {**names, pattern.name: value} if pattern.name else names
