"""What we add to a request of our own accord, and learn during a run to leave out. None of it is in a call's key."""

import dataclasses
import json
import re
from collections.abc import Iterator
from typing import Any, Literal

from ppdl.models.request import Request
from ppdl.models.services import structured
from ppdl.models.services.providers import THINKERS, Meaning, Provider
from ppdl.models.services.service_errors import ServiceError

Extra = Literal["logprobs", "response_format", "max_tokens", "stream", "reasoning_content"]

VERDICT_TOKENS = 32
_VERDICT = {
    "type": "object",
    "properties": {"verdict": {"type": "boolean"}},
    "required": ["verdict"],
    "additionalProperties": False,
}
# A small model spends its tokens on the white space of an object.
_BARE = {"type": "json_schema", "json_schema": {"name": "verdict", "schema": {"type": "boolean"}}}
_LIMITS = ("max_tokens", "max_completion_tokens")
_ASKS_FOR_THOUGHT = ("thinking", "reasoning_effort", "reasoning")
_NAMED: dict[Extra, str] = {
    "logprobs": r"logprob",
    "stream": r"""\bstream(ing|_options)?\b(?!["']?: ?(true|false))""",
    "reasoning_content": r"reasoning_content\W.{0,40}(unsupported|not (allowed|permitted))"
    r"|(unknown|unrecognized|unsupported|additional prop|extra).{0,80}reasoning_content",
    "max_tokens": r"max_(completion_|output_)?tokens",
}
_REFUSALS = (400, 403, 422, 500, 501)


class Extras:
    """For one model at one address."""

    def __init__(self) -> None:
        self.refused: set[Extra] = set()
        self._accepted_schemas: set[str] = set()

    def wanted(self, request: Request, provider: Provider, streamed: bool) -> set[Extra]:
        """Also those that it has refused."""
        return set(_wanted(request, provider, streamed))

    def to_send(self, request: Request, wanted: set[Extra]) -> set[Extra]:
        return wanted - (self.refused - {"response_format"} if self.has_accepted(request) else self.refused)

    def has_accepted(self, request: Request) -> bool:
        return _schema_name(request) in self._accepted_schemas

    def note_success(self, request: Request, wanted: set[Extra], sent: set[Extra]) -> None:
        """Only now is it known that leaving the others out helps."""
        self.refused |= wanted - sent
        if "response_format" in sent:
            self._accepted_schemas.add(_schema_name(request))

    def suspect(self, request: Request, refusal: ServiceError, sent: set[Extra]) -> Extra | None:
        """What the service may have refused."""
        if refusal.status not in _REFUSALS or refusal.meaning not in (None, Meaning.WRONG_KEY, Meaning.PASSING):
            return None
        for extra, words in _NAMED.items():
            is_a_fault = extra != "logprobs" and (refusal.status >= 500 or refusal.meaning is Meaning.PASSING)
            if extra in sent and not is_a_fault and re.search(words, refusal.body, re.IGNORECASE):
                return extra
        if "max_tokens" in sent and refusal.status == 400 and refusal.meaning is Meaning.PASSING:
            return "max_tokens"  # Groq makes an error of JSON that was cut off
        if "response_format" not in sent or self.has_accepted(request) or "connect" in refusal.body.lower():
            return None
        # llama-cpp-python refuses a schema with HTTP 500, and LiteLLM gives a lost connection that status too.
        is_named = refusal.status == 500 and re.search(r"response_format|json_schema", refusal.body)
        return "response_format" if is_named or refusal.meaning is None else None


def _wanted(request: Request, provider: Provider, streamed: bool) -> Iterator[Extra]:
    parameters, is_judge = request.parameters, request.purpose == "judge"
    is_bound = "response_format" in parameters or "grammar" in parameters
    if not is_bound and (request.schema is not None or (is_judge and provider.verdict != "unbound")):
        yield "response_format"
    if is_judge:
        yield "logprobs"
        thinks = THINKERS.search(request.model) or any(map(parameters.get, _ASKS_FOR_THOUGHT))
        if not thinks and not any(map(parameters.get, _LIMITS)):
            yield "max_tokens"
    if streamed:
        yield "stream"
    yield "reasoning_content"


def _schema_name(request: Request) -> str:
    return json.dumps(request.schema, sort_keys=True, default=str)


def with_extras(request: Request, provider: Provider, sent: set[Extra]) -> Request:
    parameters: dict[str, Any] = {name: value for name, value in request.parameters.items() if name != "guided_json"}
    if request.samples > 1:
        parameters["n"] = request.samples
    if "response_format" in sent:
        is_bare = request.schema is None and provider.verdict == "bare"
        parameters["response_format"] = _BARE if is_bare else structured.response_format(request.schema or _VERDICT)
    if "max_tokens" in sent:
        parameters["max_tokens"] = VERDICT_TOKENS
    if "logprobs" in sent:
        parameters["top_logprobs"] = max(parameters.get("top_logprobs") or 0, provider.least_logprobs)
    elif request.purpose == "judge":
        parameters = {name: value for name, value in parameters.items() if name not in ("logprobs", "top_logprobs")}
    return dataclasses.replace(request, parameters=parameters)
