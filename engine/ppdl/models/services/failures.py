"""Turns whatever a transport raises into a short message, and decides whether to try again."""

import os
import re
from urllib.parse import urlsplit

from ppdl.basics.secrets import Secrets
from ppdl.errors import shorten
from ppdl.models.request import ModelError, Request, SetupError
from ppdl.models.services.continuation import cannot_continue, refuses_to_continue
from ppdl.models.services.hosted import example_model
from ppdl.models.services.providers import FINAL_FAULT, Meaning, provider_named
from ppdl.models.services.replies import Withheld
from ppdl.models.services.service_errors import service_error_in
from ppdl.report import Usage

_LONGEST_WAIT = 600.0
_UNREACHABLE = {"ConnectionRefusedError", "gaierror", "ClientConnectorError", "UnsupportedProtocol", "InvalidURL"}
_NO_KEY = re.compile(
    r"missing credentials|api_key client option|missing \w+ api key|api key (is )?(not set|required)", re.I
)
_NOT_IMPLEMENTED = (501, 505)
_ABOUT_DROPPING = re.compile(r"\s*(To drop|Set `litellm|If you want|Please drop).*", re.DOTALL)
_REWORD = "reword the prompt, or pass another --model"
_NOISE = re.compile(r"^((litellm\.)?\w*(Error|Exception|Timeout)\b\s*[:-]\s*|Error code: \d+ - )+")
_QUOTED_MESSAGE = re.compile(r"""["'](?:message|error)["']: ?(["'])(.+?)(?<!\\)\1""")


class Transient(ModelError):
    """The same call may work in a moment."""

    def __init__(self, message: str, hint: str = "", retry_after: float = 0.0) -> None:
        super().__init__(message, hint)
        self.retry_after = retry_after


class Throttled(Transient):
    """The service gets more calls than it allows."""


class Rejected(ModelError):
    """The service finds fault with the request itself."""


class Unfit(Rejected):
    """The service does not take this prompt, however it is sent."""


class TooLong(Unfit):
    """The conversation does not fit into the model's context."""


class Unanswered(ModelError):
    """The call was paid for, and its reply withheld."""

    def __init__(self, message: str, hint: str, usage: Usage) -> None:
        super().__init__(message, hint)
        self.usage = usage


def explain(error: Exception, request: Request, answered_before: bool, secrets: Secrets) -> ModelError:
    provider, who, refusal = provider_of(request), _who(request), service_error_in(error)
    said, status, kinds = _reason(secrets.hide(str(error))) or type(error).__name__, refusal.status, refusal.kinds
    if isinstance(error, Withheld):
        return Unanswered(f"{who} {error}", _REWORD, error.usage)
    if "LLM Provider NOT provided" in str(error):
        hint = f'name it as PROVIDER/MODEL, such as "{example_model()}" or "ollama_chat/llama3.2", or pass --model'
        return SetupError(f'no provider is known for the model "{request.model}"', hint)
    if "SSLCertVerificationError" in kinds:
        return SetupError(
            f"the certificate of {who} is not trusted", "set SSL_CERT_FILE to its authority's certificate"
        )
    if kinds & _UNREACHABLE:
        check = f"start the server, or correct {provider.upper()}_API_BASE or the parameter api_base"
        hint = "start it with `ollama serve`, or set OLLAMA_API_BASE" if provider == "ollama" else check
        # A server that has answered is probably restarting.
        return (Transient if answered_before else SetupError)(f"cannot connect to {who}", hint)
    if _NO_KEY.search(str(error)):
        return SetupError(f"there is no API key for {who}", _hint(Meaning.WRONG_KEY, request))
    if "UnsupportedParamsError" in kinds or "drop_params" in said:
        hint = "remove it from the block's parameters, or add drop_params: true to them to have it left out"
        return Rejected(f"{who} does not take a parameter: {_ABOUT_DROPPING.sub('', said)}", hint)
    if request.written and refuses_to_continue(status, said):
        return cannot_continue(who, said)
    meaning = Meaning.NOT_FOUND if provider == "ollama" and "not found" in said else refusal.meaning
    if refusal.wait > _LONGEST_WAIT and meaning is Meaning.THROTTLED:
        meaning, said = Meaning.QUOTA_SPENT, f"it asks for a wait of {refusal.wait / 60:.0f} minutes: {said}"
    wait = min(refusal.wait, _LONGEST_WAIT)
    match meaning:
        case Meaning.TOO_LONG:
            return TooLong(f"the conversation is too long for {who}: {said}", _hint(meaning, request))
        case Meaning.PROMPT_REFUSED:
            return Unfit(f"{who} {meaning.value}: {said}", _REWORD)
        case Meaning.THROTTLED:
            return Throttled(f"{who} {meaning.value}: {said}", _hint(meaning, request), wait)
        case Meaning.WRONG_KEY | Meaning.NOT_FOUND | Meaning.NO_CREDIT | Meaning.QUOTA_SPENT:
            return SetupError(f"{who} {meaning.value}: {said}", _hint(meaning, request))
    if status == 408:
        return Transient(f"{who} did not answer in time", "raise the parameter timeout, or lower --workers")
    if status in _NOT_IMPLEMENTED or (status == 500 and FINAL_FAULT.search(said)):
        return Unfit(
            f"{who} cannot take this request: {said}", "change the prompt or its parameters, or pass another --model"
        )
    if meaning or status >= 500 or kinds & {"TransportError", "ClientError", "ConnectionError"}:
        return Transient(f"{who} failed: {said}", retry_after=wait)
    return Rejected(f"{who} refused the request: {said}", "check the block's parameters")


def _hint(meaning: Meaning, request: Request) -> str:
    provider = provider_of(request)
    match meaning:
        case Meaning.WRONG_KEY:
            variable = provider_named(provider).key_variable or f"{provider.upper()}_API_KEY"
            return f"set {variable}, or the parameter api_key"
        case Meaning.NOT_FOUND if provider == "ollama":
            return f"fetch it with `ollama pull {request.model.partition('/')[2]}`"
        case Meaning.NOT_FOUND:
            return f"check its name (--model) and {provider.upper()}_API_BASE"
        case Meaning.TOO_LONG:
            local = "; PPDL_LOCAL_CONTEXT sets it, up to the model's own limit" * request.is_local
            return f"send less with `input` or `contribute`, or use a model with a longer context{local}"
        case Meaning.THROTTLED:
            return "raise PPDL_LOCAL_CONTEXT" if request.is_local else "lower --workers"
        case Meaning.QUOTA_SPENT:
            return "go on later with --reuse, or pass another --model"
    return "check the account's billing, or pass another --model"


def is_too_long(error: Exception) -> bool:
    return service_error_in(error).meaning is Meaning.TOO_LONG


def status_of(error: Exception) -> int:
    return service_error_in(error).status


def provider_of(request: Request) -> str:
    named = request.model.partition("/")[0] if "/" in request.model else None
    guess = "anthropic" if request.model.startswith("claude") else "openai"
    return str(request.parameters.get("custom_llm_provider") or named or guess).removesuffix("_chat")


def address_of(request: Request) -> str:
    """Empty where it is left to LiteLLM."""
    provider, parameters = provider_of(request), request.parameters
    return str(
        parameters.get("api_base")
        or parameters.get("base_url")
        or os.environ.get(f"{provider.upper()}_BASE_URL")
        or os.environ.get(f"{provider.upper()}_API_BASE")
        or {"ollama": "http://localhost:11434", "openai": "https://api.openai.com/v1"}.get(provider, "")
    )


def _who(request: Request) -> str:
    address = address_of(request)
    if not address:
        return request.model
    try:
        # Passwords and queries may be keys.
        parts = urlsplit(address)
        return f"{request.model} at {parts._replace(netloc=parts.netloc.rpartition('@')[2], query='').geturl()}"
    except ValueError:
        return request.model


def _reason(text: str) -> str:
    """Keys must be hidden first: one that is cut in half is no longer recognised."""
    text = text.partition("Traceback (most recent call last)")[0].strip()
    if quoted := _QUOTED_MESSAGE.search(text):
        return shorten(quoted[2], 300)
    text = re.sub(r"^.*?\w+Exception - ", "", text, count=1, flags=re.DOTALL)
    return shorten(_NOISE.sub("", text).partition("\n")[0].strip(), 300)
