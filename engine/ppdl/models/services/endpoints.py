"""Which calls can go straight to a self-hosted server, and how LiteLLM would have reached it."""

import functools
import os
import re
import ssl
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from ppdl.models.request import Request

FOR_THE_CONNECTION = frozenset({"api_base", "base_url", "api_key", "timeout", "stream", "stream_options"})
_ORDINARY = FOR_THE_CONNECTION | {
    *("temperature", "top_p", "max_tokens", "stop", "seed", "presence_penalty", "frequency_penalty"),
    *("logprobs", "top_logprobs", "response_format", "extra_body", "n"),
}
# LiteLLM rewrites tools for vLLM, and most of a request for OpenAI's reasoning models.
_TOOLS = {"tools", "tool_choice"}
_REWRITTEN = re.compile(r"(^|/)(o\d|gpt-([5-9]|\d\d))|^(ft:|responses/)|codex|audio|search-preview|turbo-instruct")
_MESSAGE_FIELDS = {"role", "content", "tool_calls", "tool_call_id", "reasoning_content", "reasoning_details"}
_SPECIAL_SETTINGS = (
    *("SSL_CERTIFICATE", "SSL_SECURITY_LEVEL", "SSL_ECDH_CURVE", "DISABLE_AIOHTTP_TRUST_ENV"),
    *("DISABLE_AIOHTTP_TRANSPORT", "OPENAI_ORGANIZATION", "OPENAI_ORG_ID", "OPENAI_PROJECT_ID"),
)
_PROXY_SETTINGS = [spell(f"{kind}_proxy") for kind in ("http", "https", "all", "no") for spell in (str, str.upper)]
_ADDRESS_VARIABLES = {"openai": ("OPENAI_BASE_URL", "OPENAI_API_BASE"), "hosted_vllm": ("HOSTED_VLLM_API_BASE",)}


@dataclass(frozen=True, slots=True)
class Endpoint:
    url: str
    key: str
    provider: str
    model: str


def endpoint_for(request: Request, parameters: dict[str, Any]) -> Endpoint | None:
    """None for whatever is out of the ordinary: that is left to LiteLLM."""
    provider, _, model = request.model.partition("/")
    if provider not in _ADDRESS_VARIABLES or not model or (provider == "openai" and _REWRITTEN.search(model)):
        return None
    given = (parameters.get("base_url"), parameters.get("api_base"), *map(os.environ.get, _ADDRESS_VARIABLES[provider]))
    address = next(filter(None, given), None)
    key = parameters.get("api_key") or os.environ.get(f"{provider.upper()}_API_KEY")
    key = key or ("fake-api-key" if provider == "hosted_vllm" else None)
    ordinary = _ORDINARY | _TOOLS if provider == "openai" else _ORDINARY
    if (
        not (isinstance(address, str) and _is_plain(address) and isinstance(key, str) and key.isprintable())
        or not ordinary.issuperset(parameters)
        or not isinstance(parameters.get("timeout", 1), int | float)
        or any(map(os.environ.get, _SPECIAL_SETTINGS))
        or any(isinstance(m.get("content"), list) or not _MESSAGE_FIELDS.issuperset(m) for m in request.messages)
    ):
        return None
    return Endpoint(f"{address.rstrip('/')}/chat/completions", key, provider, model)


def _is_plain(address: str) -> bool:
    try:
        parts = urlsplit(address)
        host, _ = parts.hostname or "", parts.port
    except ValueError:
        return False
    is_odd = parts.query or parts.username or parts.path.rstrip("/").endswith("/completions")
    return parts.scheme in ("http", "https") and bool(host) and not host.endswith("openai.com") and not is_odd


def proxy_for(url: str) -> str | None:
    return _proxy_under(url, tuple(map(os.environ.get, _PROXY_SETTINGS)))


@functools.lru_cache(maxsize=32)
def _proxy_under(url: str, settings: tuple[str | None, ...]) -> str | None:
    """Asking urllib takes longer than the rest of a call."""
    import urllib.request

    parts, proxies = urlsplit(url), urllib.request.getproxies()
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    if not proxy or urllib.request.proxy_bypass(parts.hostname or ""):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def certificates_for(url: str) -> ssl.SSLContext | bool:
    setting = os.environ.get("SSL_VERIFY", "")
    if not url.startswith("https") or setting.strip().lower() == "false":
        return False
    return _trusting(next(filter(os.path.exists, (setting, os.environ.get("SSL_CERT_FILE", ""))), None))


@functools.cache
def _trusting(file: str | None) -> ssl.SSLContext:
    import certifi

    return ssl.create_default_context(cafile=file or certifi.where())
