"""Asks each of a block's `expectations` for its feedback."""

from typing import Any

from ppdl.basics.values import as_text
from ppdl.errors import quoted
from ppdl.language.syntax import Block
from ppdl.machine.blocks.factor import as_score
from ppdl.machine.blocks.functions import Closure
from ppdl.machine.expressions import call_function, evaluate
from ppdl.machine.lazy import whole
from ppdl.machine.stdlib import JUDGE_NAMES, STDLIB
from ppdl.machine.strand import Strand


async def review(strand: Strand, block: Block, value: Any, may_retry: bool) -> tuple[list[float], list[str]]:
    """The scores, and the instructions for another try. No judge is paid for one that nothing would use."""
    scores: list[float] = []
    instructions: list[str] = []
    for expectation in block.expectations if may_retry or strand.runtime.scoring else ():
        place = strand.place = block.at("expectations")
        function = await evaluate(strand, expectation.feedback) or STDLIB.expectations.feedback
        arguments = (await evaluate(strand, expectation.expect), await whole(value))
        verdict = await _ask(strand, function, arguments, may_retry)
        if isinstance(verdict, list | tuple) and len(verdict) != 2:
            raise place.error(f"feedback gives a score, an instruction or both, not {quoted(verdict)}")
        if not isinstance(verdict, list | tuple):
            verdict = (None, verdict) if isinstance(verdict, str) else (verdict, None)
        score, instruction = verdict
        scores += [] if score is None else [as_score(score, place)]
        instructions += [as_text(instruction)] if instruction else []
    return scores, instructions


async def _ask(strand: Strand, function: Any, arguments: tuple[Any, Any], may_retry: bool) -> Any:
    variables = {**strand.runtime.variables, **strand.scope}
    judges = {name: await whole(variables[name]) for name in JUDGE_NAMES if variables.get(name)}
    if function is STDLIB.expectations.feedback:
        return await call_function(strand, function, arguments, {**judges, "instruct": may_retry})
    declared = function.definition.parameters if isinstance(function, Closure) else {}
    keywords = {name: model for name, model in judges.items() if name in declared}
    if {"expectation", "response"} <= declared.keys():
        keywords |= {"expectation": arguments[0], "response": arguments[1]}
        return await call_function(strand, function, (), keywords)
    return await call_function(strand, function, arguments, keywords)
