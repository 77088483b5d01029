"""LiteLLM's list of models, with their prices and the days on which they end. Reading it does not import LiteLLM."""

import functools
import importlib.util
import json
from pathlib import Path
from typing import Any

_KEPT = (
    *("litellm_provider", "deprecation_date", "successor_model", "input_cost_per_token", "output_cost_per_token"),
    *("output_cost_per_reasoning_token", "cache_read_input_token_cost", "cache_creation_input_token_cost"),
)


def entry_for(model: str) -> dict[str, Any]:
    """Empty if it is not listed. The list leaves out the provider of some."""
    provider, _, name = model.partition("/")
    bare = listed_models().get(name, {})
    return listed_models().get(model) or (bare if bare.get("litellm_provider") == provider else {})


@functools.cache
def listed_models() -> dict[str, dict[str, Any]]:
    spec = importlib.util.find_spec("litellm")
    try:
        file = Path(spec.origin or "" if spec else "").with_name("model_prices_and_context_window_backup.json")
        entries = json.loads(file.read_bytes())
    except (OSError, ValueError):
        return {}
    return {name: {key: entry[key] for key in entry if key.startswith(_KEPT)} for name, entry in entries.items()}
