"""The hosted models that we offer, and name in hints. This is the only place in the code that has their names."""

import datetime

from ppdl.models.services.listing import entry_for

# A cheap one of each service. The manual's examples use the first.
HOSTED = (
    "openai/gpt-6-luna",
    "anthropic/claude-haiku-5-5",
    "gemini/gemini-3.5-flash-lite",
    "groq/openai/gpt-oss-20b",
    "mistral/mistral-small-latest",
    "deepseek/deepseek-v4-flash",
    "openrouter/deepseek/deepseek-v4-flash",
)


def hosted_models(today: datetime.date | None = None) -> list[str]:
    """One that LiteLLM's list calls retired gives way to its successor there, or is left out."""
    day = (today or datetime.date.today()).isoformat()
    return [current for model in HOSTED if (current := _in_service(model, day, set()))]


def example_model() -> str:
    return next(iter(hosted_models()), "PROVIDER/MODEL")


def _in_service(model: str, day: str, seen: set[str]) -> str | None:
    entry, provider = entry_for(model), model.partition("/")[0]
    if not entry or model in seen:  # the list drops some names once they have ended
        return None
    if day < str(entry.get("deprecation_date") or "9999"):
        return model
    successor = str(entry.get("successor_model", "")).removeprefix(f"{provider}/")
    return _in_service(f"{provider}/{successor}", day, {*seen, model})
