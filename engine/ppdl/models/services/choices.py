"""Reads a response that holds a choice for each of several calls."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ppdl.events.types import Reply
from ppdl.models.calls.tokens import estimate_usage
from ppdl.models.calls.transcript import Call, SharedCall
from ppdl.models.request import ModelError, Request
from ppdl.models.services.billing import reported_cost, with_thoughts_counted
from ppdl.models.services.replies import Draft, HttpFailure, Json, Withheld, reply_in, texts_in, usage_in
from ppdl.models.services.stalls import ENDED_EARLY, BrokenStream
from ppdl.report import Usage


class SharingRefused(ModelError):
    """The service gives one choice for a request, and no more."""


@dataclass(frozen=True, slots=True)
class Choices(Reply):
    """Its `usage` is the whole bill. That of a choice counts the tokens of the prompt and its own."""

    choices: tuple[Reply | Exception | None, ...] = ()
    """By index: a reply, why it is none, or None if the service left it out."""
    slot: int | None = None
    """The one in which llama.cpp keeps the prompt."""


def replies_of(reply: Reply) -> list[Reply]:
    if not isinstance(reply, Choices):
        return [reply]
    return [choice for choice in reply.choices if isinstance(choice, Reply)]


def for_each_choice(reply: Reply, change: Callable[[Reply], Reply]) -> Reply:
    if not isinstance(reply, Choices):
        return change(reply)
    changed = (change(choice) if isinstance(choice, Reply) else choice for choice in reply.choices)
    return dataclasses.replace(reply, choices=tuple(changed))


def read_response(whole: Json, request: Request, cost_of: Callable[[Json], float | None]) -> Reply:
    """`cost_of` gives the listed price of a response. What the service itself says that it cost wins."""

    def billed(response: Json) -> float | None:
        reported = reported_cost(response.get("usage") or {})
        return cost_of(response) if reported is None else reported

    if isinstance(whole.get("usage"), dict):
        whole = whole | {"usage": with_thoughts_counted(whole["usage"])}
    if request.samples == 1:
        return reply_in(whole, request, billed(whole))
    try:
        return _choices_in(whole, request, billed)
    except (LookupError, TypeError, AttributeError, ValueError):
        raise ConnectionError("the reply was empty") from None


def _choices_in(whole: Json, request: Request, cost_of: Callable[[Json], float | None]) -> Choices:
    by_index = _by_index(whole["choices"], request.samples)
    counted = _counted(whole, list(by_index.values()), request)
    bill = usage_in(counted, cost_of(whole | {"usage": counted})) or Usage(1)
    written = divided(bill.completion_tokens, [_size_of(choice) for choice in by_index.values()])
    choices: list[Reply | Exception | None] = [None] * request.samples
    for (index, choice), tokens in zip(by_index.items(), written, strict=True):
        own = {"prompt_tokens": bill.prompt_tokens, "completion_tokens": tokens}
        response = whole | {"choices": [choice], "usage": own, "__verbose": choice.get("__verbose")}
        try:
            choices[index] = reply_in(response, request, None)
        except (Withheld, HttpFailure, ConnectionError) as failure:
            choices[index] = failure
    if not any(isinstance(choice, Reply | Withheld) for choice in choices):
        raise next(choice for choice in choices if isinstance(choice, Exception))
    debugging = by_index.get(0, {}).get("__verbose") or {}
    return Choices("", bill, choices=tuple(choices), slot=debugging.get("id_slot"))


def _by_index(choices: list[Json], count: int) -> dict[int, Json]:
    indexes = [choice.get("index") for choice in choices]
    are_sound = len(set(indexes)) == len(indexes) and set(indexes) <= set(range(count))
    if not choices:
        raise LookupError
    if are_sound:
        return {choice["index"]: choice for choice in choices}
    return dict(enumerate(choices[:count]))


def _counted(whole: Json, choices: list[Json], request: Request) -> Json:
    """The usage of the whole request, in OpenAI's form."""
    counted: Json = whole.get("usage") or {}
    if all(choice.get("usage") for choice in choices):
        counted, written = choices[0]["usage"], sum(map(_size_of, choices))
    elif not usage_in(counted, None):
        guesses = [estimate_usage(request, texts_in(choice["message"])[0]) for choice in choices]
        counted = {"prompt_tokens": guesses[0].prompt_tokens}
        written = sum(guess.completion_tokens for guess in guesses)
    elif "timings" in whole:  # in a reply that comes whole, llama.cpp counts the first choice alone
        written = round(counted["completion_tokens"] * sum(map(_size_of, choices)) / _size_of(choices[0]))
    else:
        return counted
    return counted | {"completion_tokens": written, "total_tokens": counted["prompt_tokens"] + written}


def _size_of(choice: Json) -> int:
    """Its tokens, or else its characters, by which it gets its part of the tokens of all."""
    if counted := choice.get("usage"):
        return int(counted["completion_tokens"])
    if tokens := (choice.get("logprobs") or {}).get("content"):
        return len(tokens)
    message = choice.get("message") or {}
    calls = [tool["function"].get("arguments") or "" for tool in message.get("tool_calls") or ()]
    return max(1, len("".join([*texts_in(message), *calls])))


def divided(total: int, weights: Sequence[int]) -> list[int]:
    """Whole parts in proportion to the weights, which add up to the total."""
    parts, rest, weight_left = [], total, sum(weights)
    for weight in weights:
        parts.append(round(rest * weight / weight_left) if weight_left else rest)
        rest, weight_left = rest - parts[-1], weight_left - weight
    return parts


class Drafts:
    """A stream with the chunks of several choices, sorted by their index."""

    def __init__(self, calls: Sequence[Call]) -> None:
        self.has_begun = False
        self._calls = calls
        self._drafts: dict[int, Draft] = {}
        self._about: Json = {}
        self._last_ended: Draft | None = None

    @property
    def has_ended(self) -> bool:
        return bool(self._drafts) and all(draft.has_ended for draft in self._drafts.values())

    def add(self, chunk: Json) -> None:
        for choice in chunk.get("choices") or ():
            self._add_choice(choice, chunk)
        if not self._about or chunk.get("usage"):
            self._about |= {name: value for name, value in chunk.items() if value is not None}
        if chunk.get("usage") and "timings" in chunk and self._last_ended:  # llama.cpp counts each choice as it ends
            self._last_ended.choice["usage"] = chunk["usage"]

    def _add_choice(self, choice: Json, chunk: Json) -> None:
        index = choice.get("index") or 0
        if index not in range(len(self._calls)):
            return
        if index not in self._drafts:
            self._drafts[index] = Draft(self._calls[index])
        draft = self._drafts[index]
        if draft.has_ended and texts_in(choice.get("delta") or {})[0]:
            raise SharingRefused("its stream does not tell the choices apart")
        draft.add({"choices": [choice]})
        self.has_begun |= draft.has_begun
        if choice.get("finish_reason"):
            draft.choice |= {"__verbose": chunk["__verbose"]} if "__verbose" in chunk else {}
            self._last_ended = draft

    def whole(self) -> Json:
        if self._last_ended and not self.has_ended:  # to keep those that ended would favour short replies
            raise BrokenStream(ENDED_EARLY)
        choices = [draft.whole()["choices"][0] | {"index": index} for index, draft in sorted(self._drafts.items())]
        return self._about | {"object": "chat.completion", "choices": choices}


def draft_for(call: Call) -> Draft | Drafts:
    return Drafts(call.members) if isinstance(call, SharedCall) else Draft(call)
