"""What a call may cost, by the list of prices and by what calls of its kind have cost so far."""

import json
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ppdl.basics.digests import digest
from ppdl.models.money.prices import Price
from ppdl.models.request import Request
from ppdl.report import Usage

_UNKNOWN_REPLY_TOKENS = 32_000
_ORDINARY_REPLY_TOKENS = 1000
# The dearest that we know of: a large image for OpenAI's small models.
_MOST_TOKENS_OF_AN_ATTACHMENT = 50_000
_BYTES_PER_TOKEN = 4
_SHORT_PROMPT_BYTES = 4096
_DEAREST_REPLY_TO_MEAN_TOKEN = 10
_FREE_PARAMETERS = ("seed", "temperature", "top_p", "stop", "timeout", "api_key", "user", "metadata")


class Shape(NamedTuple):
    kind: Hashable
    """The same for calls that are billed at the same rates, and whose prompts are of about one size."""
    size: int
    """The bytes of all that is sent as text, tools and schemas included."""
    attachments: int


class Estimate(NamedTuple):
    likely: float
    most: float


@dataclass(frozen=True, slots=True)
class Shown:
    """The highest figures among the calls of one kind."""

    cost: float = 0.0
    prompt_tokens: int = 0
    tokens_per_byte: float = 0.0
    completion_tokens: int = 0
    price: Price | None = None
    """One at which none of them would have cost less than it did."""

    def plus(self, shape: Shape, single: Usage, cost: float, highest: Price | None) -> "Shown":
        price = self.price or highest
        if price is None or (cost and not price.of(single)):
            mean = 1e6 * cost / max(single.tokens, 1)
            price = Price(mean, mean * _DEAREST_REPLY_TO_MEAN_TOKEN)
        if cost > price.of(single) > 0:
            price = Price(*(rate * cost / price.of(single) for rate in price))
        return Shown(
            max(self.cost, cost),
            max(self.prompt_tokens, single.prompt_tokens),
            max(self.tokens_per_byte, single.prompt_tokens / max(shape.size, _SHORT_PROMPT_BYTES)),
            max(self.completion_tokens, single.completion_tokens),
            price,
        )


ShownPrices = dict[Hashable, Shown]


def shape_of(request: Request) -> Shape:
    parameters = {name: value for name, value in request.parameters.items() if name not in _FREE_PARAMETERS}
    beside = _encoded([parameters, request.schema])
    parts = [part for message in request.messages for part in _parts_of(message)]
    attached = [part for part in parts if isinstance(part, dict) and part.get("type", "text") != "text"]
    attached_size = sum(len(_encoded(part)) for part in attached)
    size = len(beside) + sum(len(_encoded(part)) for part in parts) - attached_size + len(request.thought)
    sizes = ((each // _SHORT_PROMPT_BYTES).bit_length() for each in (size, attached_size))
    kinds_attached = tuple(sorted(str(part["type"]) for part in attached))
    return Shape((request.model, request.purpose, digest(beside), kinds_attached, *sizes), size, len(attached))


def estimate_for(
    request: Request, shape: Shape, usual: Price | None, highest: Price | None, shown: Shown | None
) -> Estimate:
    price = shown.price if shown else highest
    if price is None:
        return Estimate(0.0, math.inf)
    seen = shown or Shown()
    prompt = (usual or price).of(Usage(1, shape.size // _BYTES_PER_TOKEN))
    likely = prompt + request.samples * max(seen.cost - prompt, 0)
    if (limit := _limit_of(request)) is not None:
        written = max(limit, seen.completion_tokens)
    else:
        written = max(2 * seen.completion_tokens, _ORDINARY_REPLY_TOKENS) if shown else _UNKNOWN_REPLY_TOKENS
    # No token is shorter than a byte.
    sent = shape.size + shape.attachments * _MOST_TOKENS_OF_AN_ATTACHMENT
    sent = max(sent, seen.prompt_tokens, math.ceil(seen.tokens_per_byte * shape.size))
    replies = price.of(Usage(1, 0, request.samples * written))
    most = max(price.of(Usage(1, sent)) + replies, likely)
    # One call may pass the cap by a little. The several replies of a shared request could pass it by much.
    return Estimate(likely if request.samples == 1 else max(prompt + replies, seen.cost), most)


def cost_if_cut_off(request: Request, shape: Shape, price: Price | None) -> float:
    """For a call that is dropped in flight before any of its kind was billed. The service may still bill it whole."""
    if price is None:
        return 0.0
    written = min(_limit_of(request) or _ORDINARY_REPLY_TOKENS, _ORDINARY_REPLY_TOKENS)
    return price.of(Usage(1, shape.size // _BYTES_PER_TOKEN, request.samples * written))


def _limit_of(request: Request) -> int | None:
    """The most tokens that all choices of one reply may have."""
    parameters = request.parameters
    limit = parameters.get("max_tokens") or parameters.get("max_completion_tokens")
    return limit * (parameters.get("n") or 1) if isinstance(limit, int) else None


def _parts_of(message: dict[str, Any]) -> Iterator[Any]:
    for value in message.values():
        yield from value if value is message.get("content") and isinstance(value, list) else [value]


def _encoded(value: Any) -> bytes:
    text = value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
    return text.encode(errors="replace")
