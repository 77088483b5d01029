"""What calls cost, by LiteLLM's list and without importing LiteLLM."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ppdl.events.types import Reply
from ppdl.models.request import LOCAL, Request
from ppdl.models.services.endpoints import Endpoint
from ppdl.models.services.failures import address_of, provider_of
from ppdl.models.services.listing import entry_for, listed_models
from ppdl.models.services.providers import provider_named
from ppdl.models.services.replies import cached_in
from ppdl.report import Usage

_SENT = re.compile(r"input_cost_per_token|cache_creation_input_token_cost")
_RECEIVED = re.compile(r"output_cost_per_(reasoning_)?token")


class Price(NamedTuple):
    """In dollars for a million tokens."""

    sent: float
    received: float

    def of(self, usage: Usage) -> float:
        return (usage.prompt_tokens * self.sent + usage.completion_tokens * self.received) / 1e6


def price_of(model: str, given: Mapping[str, Sequence[float]]) -> Price | None:
    if model in given or model.startswith(LOCAL):
        return Price(*given.get(model, (0, 0)))
    listed = entry_for(model)
    if not listed.get("output_cost_per_token"):
        return Price(0, 0) if model.startswith("ollama") else None
    return Price(1e6 * listed.get("input_cost_per_token", 0), 1e6 * listed["output_cost_per_token"])


def highest_price_of(model: str, given: Mapping[str, Sequence[float]]) -> Price | None:
    """Over long prompts, tiers of service and writing to a cache. An account may have a tier that no request names."""
    usual = price_of(model, given)
    if model in given or not usual or not any(usual):
        return usual
    listed = {key: value for key, value in entry_for(model).items() if isinstance(value, int | float)}
    highest = (max((listed[key] for key in listed if side.match(key)), default=0) for side in (_SENT, _RECEIVED))
    return Price(*(1e6 * each for each in highest))


def reports_its_cost(request: Request) -> bool:
    return provider_named(provider_of(request)).reports_cost or "//openrouter.ai/" in address_of(request)


def at_price(reply: Reply, price: Price) -> Reply:
    def priced(usage: Usage) -> Usage:
        return dataclasses.replace(usage, cost=price.of(usage))

    if sharing := reply.sharing:
        sharing = dataclasses.replace(sharing, single=priced(sharing.single), added=priced(sharing.added))
    return dataclasses.replace(reply, usage=priced(reply.usage), sharing=sharing)


def cost_of(endpoint: Endpoint, usage: dict[str, Any], tier: str | None = None) -> float | None:
    """From LiteLLM's own list, for a proxy in front of OpenAI's models."""
    is_listed = endpoint.provider == "openai" and "gpt-" in endpoint.model
    prices = listed_models().get(endpoint.model, {}) if is_listed else {}
    if not {"input_cost_per_token", "output_cost_per_token"} <= prices.keys():
        return None
    prices = prices | {key.removesuffix(f"_{tier}"): value for key, value in prices.items() if key.endswith(f"_{tier}")}
    cached = cached_in(usage)
    fresh, written = (usage.get("prompt_tokens") or 0) - cached, usage.get("completion_tokens") or 0
    cached_price = prices.get("cache_read_input_token_cost", prices["input_cost_per_token"])
    cost = fresh * prices["input_cost_per_token"] + cached * cached_price + written * prices["output_cost_per_token"]
    return float(cost) or None
