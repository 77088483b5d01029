"""Scores a statement by the log probability that a model calls it true."""

import asyncio
import dataclasses
import math
from typing import Any, Protocol

from ppdl.errors import shorten
from ppdl.events.bus import Bus
from ppdl.events.types import Reply
from ppdl.models.judge.verdicts import log_masses, log_probabilities, stated_verdict
from ppdl.models.request import ModelError, Origin, Request

INSTRUCTION = "Answer with one word: true or false."
SAMPLES = 5
# The most that every service with logprobs allows.
_TOP_LOGPROBS = 5
_LEAST_FOR_BOTH_VERDICTS = 0.1
_REPEATABLE = ("temperature", "seed")


class Asker(Protocol):
    """What the judge needs of the gateway."""

    bus: Bus

    async def ask(self, request: Request, origin: Origin) -> Reply: ...


async def judge(gateway: Asker, request: Request, origin: Origin) -> float:
    parameters = {"top_logprobs": _TOP_LOGPROBS, **request.parameters, "logprobs": True}
    request = dataclasses.replace(request, messages=_instructed(request.messages), parameters=parameters)
    reply = await gateway.ask(request, origin)
    if reply.logprobs:
        return await _from_logprobs(gateway, request, origin, reply)
    gateway.bus.advise(
        f"no logprobs from {request.model}",
        f"{request.model} gives no logprobs, so each judgement is estimated from {SAMPLES} sampled verdicts. "
        "A judge with logprobs (--judge-model) is finer and cheaper.",
        code="judge",
    )
    return _estimate(await _sample(gateway, request, origin, reply), request.model)


def reward(response: Any) -> float:
    """The log probability of true, in a raw response."""
    return _sides(response)[0]


def bool_confidence(response: Any) -> float:
    """The log probability of the verdict that was given, in a raw response."""
    true, false = _sides(response)
    return true if stated_verdict(response["choices"][0]["message"]["content"] or "") else false


def _instructed(messages: tuple[dict[str, Any], ...]) -> tuple[dict[str, Any], ...]:
    """Some chat templates refuse a system message, or two user messages in a row."""
    if messages and messages[-1].get("role") == "user" and isinstance(messages[-1].get("content"), str):
        return (*messages[:-1], {**messages[-1], "content": f"{messages[-1]['content']}\n\n{INSTRUCTION}"})
    return (*messages, {"role": "user", "content": INSTRUCTION})


def _drawn_freely(request: Request) -> Request:
    """A fixed seed or a low temperature would give one reply several times over."""
    free = {name: value for name, value in request.parameters.items() if name not in _REPEATABLE}
    return dataclasses.replace(request, parameters=free)


async def _from_logprobs(gateway: Asker, request: Request, origin: Origin, first: Reply) -> float:
    """A reply with no verdict is asked for again. A second that is cut off shows that the limit is too low."""
    replies = [first]
    while not (sides := log_probabilities(replies[-1].logprobs or (), replies[-1].text, _is_cut_off(replies[-1]))):
        if len(replies) == SAMPLES or sum(map(_is_cut_off, replies)) == 2:
            return _estimate(replies, request.model)
        replies.append(await gateway.ask(_drawn_freely(request), origin))
    _warn_if_it_meant_neither(gateway.bus, request.model, replies[-1])
    return sides[0]


def _warn_if_it_meant_neither(bus: Bus, model: str, reply: Reply) -> None:
    """A schema forces a verdict even from a model that was about to say something else."""
    both = sum(map(math.exp, log_masses(reply.logprobs or (), reply.text, _is_cut_off(reply)) or ()))
    if both < _LEAST_FOR_BOTH_VERDICTS:
        bus.advise(
            f"no verdict meant by {model}",
            f"The judge {model} gave true and false only {100 * both:.2g} % of its probability together, so its score "
            "is mostly noise. Ask a plain true-or-false question, or try another --judge-model.",
            code="judge",
        )


def _is_cut_off(reply: Reply) -> bool:
    return reply.finish_reason == "length"


async def _sample(gateway: Asker, request: Request, origin: Origin, first: Reply) -> list[Reply]:
    again = _drawn_freely(request)
    replies = [first] if again == request else []
    calls = [asyncio.create_task(gateway.ask(again, origin)) for _ in range(SAMPLES - len(replies))]
    try:
        return replies + await asyncio.gather(*calls)
    finally:
        for call in calls:
            call.cancel()
        await asyncio.gather(*calls, return_exceptions=True)


def _estimate(replies: list[Reply], model: str) -> float:
    verdicts = [verdict for reply in replies if (verdict := stated_verdict(reply.text, _is_cut_off(reply))) is not None]
    if not verdicts:
        first = replies[0]
        said = f"but {shorten(first.text, 160)!r}"
        if first.reasoning and not first.text:
            said = "and never ended its thoughts"
        hint = "ask a true-or-false question, or try another --judge-model"
        if _is_cut_off(first):
            hint = "raise its max_tokens"
        raise ModelError(f"the judge {model} said neither true nor false, {said}", hint)
    # Jeffreys' prior: a few samples never prove a probability of 0 or 1.
    return math.log((sum(verdicts) + 0.5) / (len(verdicts) + 1))


def _sides(response: Any) -> tuple[float, float]:
    try:
        choice = response["choices"][0]
        text, tokens = choice["message"]["content"] or "", (choice.get("logprobs") or {}).get("content")
    except (AttributeError, LookupError, TypeError):
        raise ValueError("expected a model's raw response, as `modelResponse` defines it") from None
    if not tokens:
        raise ValueError("the response has no logprobs: ask for them with parameters {logprobs: true, top_logprobs: 5}")
    sides = log_probabilities(tokens, text, choice.get("finish_reason") == "length")
    if sides is None:
        raise ValueError(f"the response has no verdict, true or false: {shorten(text, 80)!r}")
    return sides
