"""What calls cost, by LiteLLM's list and without importing LiteLLM."""

import functools
import importlib.util
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ppdl.models.request import LOCAL
from ppdl.models.services.endpoints import Endpoint
from ppdl.models.services.replies import cached_in
from ppdl.report import Usage

_FIELDS = ("litellm_provider", "input_cost_per_token", "output_cost_per_token", "cache_read_input_token_cost")


class Price(NamedTuple):
    """In dollars for a million tokens."""

    sent: float
    received: float

    def of(self, usage: Usage) -> float:
        return (usage.prompt_tokens * self.sent + usage.completion_tokens * self.received) / 1e6


def price_of(model: str, given: Mapping[str, Sequence[float]]) -> Price | None:
    if model in given or model.startswith(LOCAL):
        return Price(*given.get(model, (0, 0)))
    provider, _, name = model.partition("/")
    listed = _prices().get(model) or _prices().get(name, {})
    if (model not in _prices() and listed.get("litellm_provider") != provider) or not listed.get(
        "output_cost_per_token"
    ):
        return Price(0, 0) if provider.startswith("ollama") else None
    return Price(1e6 * listed.get("input_cost_per_token", 0), 1e6 * listed["output_cost_per_token"])


def cost_of(endpoint: Endpoint, usage: dict[str, Any]) -> float | None:
    """From LiteLLM's own list, for a proxy in front of OpenAI's models."""
    prices = _prices().get(endpoint.model) if endpoint.provider == "openai" and "gpt-" in endpoint.model else None
    if not prices or not {"input_cost_per_token", "output_cost_per_token"} <= prices.keys():
        return None
    cached = cached_in(usage)
    fresh, written = (usage.get("prompt_tokens") or 0) - cached, usage.get("completion_tokens") or 0
    cached_price = prices.get("cache_read_input_token_cost", prices["input_cost_per_token"])
    cost = fresh * prices["input_cost_per_token"] + cached * cached_price + written * prices["output_cost_per_token"]
    return float(cost) or None


@functools.cache
def _prices() -> dict[str, dict[str, Any]]:
    spec = importlib.util.find_spec("litellm")
    try:
        file = Path(spec.origin or "" if spec else "").with_name("model_prices_and_context_window_backup.json")
        listed = json.loads(file.read_bytes())
        return {name: {field: entry[field] for field in _FIELDS if field in entry} for name, entry in listed.items()}
    except (OSError, ValueError):
        return {}
