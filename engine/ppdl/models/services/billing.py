"""Reads what a service says that it billed, in whichever of the ways that services have."""

import math
from typing import Any

Json = dict[str, Any]

_TICKS_PER_DOLLAR = 10**10


def with_thoughts_counted(usage: Json) -> Json:
    """OpenAI counts reasoning among the reply's tokens. xAI and proxies of Gemini count it beside them."""
    prompt, written = _count(usage, "prompt_tokens"), _count(usage, "completion_tokens")
    details = usage.get("completion_tokens_details") or {}
    reasoning = _count(details, "reasoning_tokens") or _count(usage, "reasoning_tokens")
    beside = _count(usage, "total_tokens") - prompt - written
    # Some proxies of Anthropic have the cache's tokens in the total, and in no other count.
    if beside == _count(usage, "cache_read_input_tokens") + _count(usage, "cache_creation_input_tokens"):
        beside = 0
    if beside <= 0 and reasoning > written:
        beside = reasoning
    if beside <= 0:
        return usage
    return usage | {"completion_tokens": written + beside, "total_tokens": prompt + written + beside}


def reported_cost(usage: Json) -> float | None:
    """In dollars. OpenRouter, Perplexity, DeepInfra and xAI give it."""
    cost = usage.get("cost")
    if isinstance(cost, dict):
        cost = cost.get("total_cost")
    if cost is None:
        cost = usage.get("estimated_cost")
    if cost is None and _is_an_amount(usage.get("cost_in_usd_ticks")):
        cost = usage["cost_in_usd_ticks"] / _TICKS_PER_DOLLAR
    if not _is_an_amount(cost):
        return None
    # With the user's own key for the provider behind it, OpenRouter's cost is only its fee.
    upstream = (usage.get("cost_details") or {}).get("upstream_inference_cost") if usage.get("is_byok") else None
    return float(cost or 0) + (float(upstream or 0) if _is_an_amount(upstream) else 0.0)


def _count(fields: Json, name: str) -> int:
    return int(fields[name]) if _is_an_amount(fields.get(name)) else 0


def _is_an_amount(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < math.inf
