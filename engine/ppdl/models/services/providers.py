"""What we know of model services. To teach the product another's ways, add a row to one of these tables."""

import re
from dataclasses import dataclass
from enum import Enum
from typing import Literal


@dataclass(frozen=True, slots=True)
class Provider:
    key_variable: str = ""
    """If it is not PROVIDER_API_KEY."""
    continues: Literal["as it is", "by parameters", "by mark", "never"] = "as it is"
    verdict: Literal["in an object", "bare", "unbound"] = "in an object"
    """The schema that a judge's reply is bound to. One that is refused is dropped in any case."""
    least_logprobs: int = 0
    """For a verdict: a small model may rank neither true nor false among the five that all services allow."""
    most_choices: int = 128
    """The largest `n`."""
    gives_choices_at: str | None = None
    """A regular expression for the hosts at which it is known to honour `n`. Its default address has the host ""."""
    streams_choices: bool = True
    reports_cost: bool = False
    """Each reply says what it cost, so a cap can be kept with no listed price."""


LOCAL_CALLS = 8
"""How many requests a local model is sent at once, and how many choices one may ask for."""
_AZURE_HOSTS = r".+\.(openai|cognitiveservices)\.azure\.(com|us|cn)"
PROVIDERS = {
    "local": Provider(
        continues="by parameters", verdict="bare", least_logprobs=20, most_choices=LOCAL_CALLS, gives_choices_at=".*"
    ),
    "openai": Provider(continues="by parameters", gives_choices_at=rf"(\w+\.)?api\.openai\.com|{_AZURE_HOSTS}"),
    "hosted_vllm": Provider(continues="by parameters", gives_choices_at=".*"),
    "azure": Provider(continues="never", gives_choices_at=_AZURE_HOSTS),
    "gemini": Provider(most_choices=8, gives_choices_at=r"|generativelanguage\.googleapis\.com", streams_choices=False),
    "deepseek": Provider(continues="by mark", verdict="unbound"),
    "mistral": Provider(continues="by mark"),
    "codestral": Provider(continues="by mark"),
    **dict.fromkeys(("openrouter", "xai", "perplexity", "deepinfra"), Provider(reports_cost=True)),
    "watsonx": Provider("WATSONX_APIKEY"),
    "together_ai": Provider("TOGETHERAI_API_KEY"),
    "huggingface": Provider("HF_TOKEN"),
}

THINKERS = re.compile(
    r"(^|/)(o\d|gpt-([5-9]|\d\d)(?!5?-turbo))|gpt-oss|-r1|reason|think|qwq|qwen3(?!.*instruct)|magistral"
    r"|gemini-(2\.5|[3-9])|grok-[3-9]",
    re.IGNORECASE,
)
"""Models that reason unasked. Any other that does is found out by its first verdict."""
MOST_CHOICES_OF_THINKERS = 8
"""OpenAI and Azure allow no more for a model that reasons."""
CACHES_ON_REQUEST = re.compile(r"^(anthropic/|claude)|^(openrouter|bedrock|vertex_ai)/.*claude")

BROKEN_OFF = {
    "error": "OpenRouter, Mistral, watsonx",
    "abort": "vLLM",
    "insufficient_system_resource": "DeepSeek",
    "time_limit": "watsonx",
    "cancelled": "watsonx",
    "network_error": "Z.ai",
    "malformed_function_call": "Gemini",
    "malformed_response": "Gemini",
}
"""The finish reasons of a reply that the service gave up on, and who sends them."""


class Meaning(Enum):
    PASSING = "failed"
    THROTTLED = "is limiting the rate"
    PROMPT_REFUSED = "refused this prompt"
    TOO_LONG = "too long"
    WRONG_KEY = "refused the API key"
    NO_CREDIT = "has no credit left"
    QUOTA_SPENT = "has no quota left"
    NOT_FOUND = "was not found"


@dataclass(frozen=True, slots=True)
class Sign:
    """It goes by what was said and not by who is called, since one service often stands behind another's address."""

    sent_by: str
    statuses: tuple[int, ...]
    """Any, if empty."""
    says: str
    """A regular expression, searched for in the error's body whatever the case."""
    means: Meaning
    names_a_wait: bool = False


SIGNS = (
    Sign(
        "OpenAI, Azure", (400,), r"content_filter|content_policy|ResponsibleAI|invalid_prompt", Meaning.PROMPT_REFUSED
    ),
    Sign("OpenRouter", (400, 403), r"flagged|moderation|guardrail", Meaning.PROMPT_REFUSED),
    Sign("Anthropic, DeepSeek", (400,), r"content filtering policy|Content Exists Risk", Meaning.PROMPT_REFUSED),
    Sign("OpenRouter", (402,), "", Meaning.THROTTLED, names_a_wait=True),
    Sign("OpenRouter, DeepSeek", (402,), "", Meaning.NO_CREDIT),
    Sign("OpenAI", (), r"insufficient_quota|billing_hard_limit|billing_not_active", Meaning.NO_CREDIT),
    Sign("Anthropic", (400, 429), r"credit balance is too low|specified \w* ?API usage limits", Meaning.NO_CREDIT),
    Sign("Groq", (400, 403), r"blocked_api_access", Meaning.NO_CREDIT),
    Sign("OpenRouter", (403,), r"Key limit exceeded", Meaning.NO_CREDIT),
    Sign("watsonx", (403,), r"token_quota_reached", Meaning.QUOTA_SPENT),
    Sign("Gemini, OpenRouter", (429,), r"PerDay|limit: 0(?![.\d])|limit: 0\.\s|models-per-day", Meaning.QUOTA_SPENT),
    Sign("Gemini", (400,), r"API_KEY_INVALID|API key not valid|API key expired", Meaning.WRONG_KEY),
    Sign("watsonx", (400,), r"BXNIM0415E|API key could not be found", Meaning.WRONG_KEY),
    Sign("OpenAI, Groq", (413, 429), r"Request too large for", Meaning.TOO_LONG),
    Sign(
        "all",
        (400, 413, 422),
        r"(maximum|model's|available|exceed) context|context_length_exceeded|prompt is too long|request_too_large"
        r"|exceeds the maximum number of tokens|reduce the length of the messages|cannot exceed the total tokens",
        Meaning.TOO_LONG,
    ),
    Sign("Groq", (400,), r"json_validate_failed|tool_use_failed|output_parse_failed", Meaning.PASSING),
    Sign("Groq", (498,), "", Meaning.THROTTLED),
    Sign("llama.cpp", (500,), r"Context size has been exceeded", Meaning.THROTTLED),
    Sign("all", (500,), r"[\"'](server|api)_error|server had an error|an internal error|overload", Meaning.PASSING),
    Sign("all", (401, 403), "", Meaning.WRONG_KEY),
    Sign("all", (404,), "", Meaning.NOT_FOUND),
    Sign("all", (429,), "", Meaning.THROTTLED),
)
"""The first that fits says what an error means."""

FINAL_FAULT = re.compile(
    r"not supported|unsupported|does not support|mmproj|jinja|chat template|roles must alternate|invalid (url|image)"
    r"|failed to (load|decode) (the )?image|failed to parse (messages|tools|grammar)|param requires",
    re.IGNORECASE,
)
"""llama.cpp and Ollama answer HTTP 500 also where the same request can never work."""

WAIT_HEADERS = {"retry-after-ms": 0.001, "x-ms-retry-after-ms": 0.001, "retry-after": 1.0}
"""In order of preference, with the seconds that a unit stands for."""
WAIT_IN_BODY = re.compile(
    r"(?:retryDelay\W+|(?:try again|retry) (?:in|after) )((?:\d+(?:\.\d+)? ?(?:ms|h|m|s))+)", re.IGNORECASE
)
"""Gemini's field, and the words of OpenAI, Azure and Groq."""
RESET_IN_BODY = re.compile(r"x-ratelimit-reset\W+(\d{13})", re.IGNORECASE)
"""OpenRouter names the moment, in milliseconds since the epoch."""


def provider_named(name: str) -> Provider:
    return PROVIDERS.get(name, Provider())


def meaning_of(status: int, body: str, names_a_wait: bool = False) -> Meaning | None:
    for sign in SIGNS:
        fits = (status in sign.statuses or not sign.statuses) and (names_a_wait or not sign.names_a_wait)
        if fits and re.search(sign.says, body, re.IGNORECASE):
            return sign.means
    return None
