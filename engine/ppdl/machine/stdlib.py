"""The functions under `stdlib`."""

import dataclasses
import math
from collections.abc import Awaitable, Callable
from types import SimpleNamespace
from typing import Any

from ppdl.basics.values import as_text
from ppdl.errors import PdlError, Problem
from ppdl.machine.messages import for_sending, messages_of
from ppdl.machine.requests import request_for, with_messages
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Callee
from ppdl.models.judge.scoring import bool_confidence, judge, reward

JUDGE_NAMES = ("pdl_llm_as_judge", "pdl_llm_context_transformer")


class Builtin(Callee):
    def __init__(self, function: Callable[..., Awaitable[Any]]) -> None:
        self._function = function

    async def apply(self, strand: Strand, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return await self._function(strand, *arguments, **keywords)


async def llm_as_judge(strand: Strand, /, model: str, prompt: Any, parameters: dict[str, Any] | None = None) -> float:
    request = await request_for(strand, model, parameters, "judge")
    request = with_messages(request, await for_sending(messages_of(prompt, "user")), strand.runtime.scratch)
    return await judge(strand.runtime.gateway, request, strand.origin("judge"))


async def feedback(
    strand: Strand,
    /,
    expectation: str,
    response: Any,
    pdl_llm_as_judge: str | None = None,
    pdl_llm_context_transformer: str | None = None,
    instruct: bool = True,
) -> float | list[Any]:
    """A judge's score and, if it is below a half, an instruction for the next try."""
    if not pdl_llm_as_judge or not pdl_llm_context_transformer:
        message = f"the default feedback needs the models {' and '.join(JUDGE_NAMES)}"
        raise PdlError(Problem(message, hint="define those variables, or pass --judge-model"))
    score = await llm_as_judge(strand, pdl_llm_as_judge, get_judge_prompt(pdl_llm_as_judge, expectation, response))
    if score >= math.log(0.5) or not instruct:
        return score
    prompt = (
        f"A response fell short of a requirement.\n\nRequirement: {expectation}\n\nResponse: {as_text(response)}\n\n"
        "Write one short instruction that would make the next response meet it. Give the instruction alone."
    )
    request = await request_for(strand, pdl_llm_context_transformer, None, "judge")
    request = with_messages(request, ({"role": "user", "content": prompt},), strand.runtime.scratch)
    request = dataclasses.replace(request, purpose="model")
    return [score, (await strand.runtime.gateway.ask(request, strand.origin("feedback"))).text]


def get_judge_prompt(model: str, expectation: str, response: Any) -> str:
    return (
        f"Requirement: {expectation}\n\nResponse: {as_text(response)}\n\n"
        "Does the response meet the requirement? Answer true or false."
    )


def get_tool_calls(model_response: Any) -> list[Any]:
    return list(model_response["choices"][0]["message"].get("tool_calls") or [])


class _Functions(SimpleNamespace):
    """A class of ours, by which the machine knows that no Python of the user's is in it."""


STDLIB = _Functions(
    llm_as_judge=Builtin(llm_as_judge),
    reward=reward,
    bool_confidence=bool_confidence,
    get_tool_calls=get_tool_calls,
    get_judge_prompt=get_judge_prompt,
    expectations=_Functions(feedback=Builtin(feedback)),
)
