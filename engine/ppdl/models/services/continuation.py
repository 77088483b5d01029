"""Has a service go on with an assistant's message, and finds the new piece in what it sends back."""

import dataclasses
import re
from typing import Any

from ppdl.events.types import Reply
from ppdl.models.request import Request, SetupError
from ppdl.models.services.providers import Provider

# vLLM and llama.cpp take these. A server that knows no such thing refuses them, or ignores them.
_PARAMETERS = {"continue_final_message": True, "add_generation_prompt": False}
DEBUGGING_FIELDS = {"verbose": True, "response_fields": ["stopping_word", "id_slot"]}
"""Only among these does llama.cpp name the stop that it met, and the slot that wrote a choice."""
_LIMITS = ("max_tokens", "max_completion_tokens")
_LONGEST_CHARACTER = 4
"""In tokens, since each holds at least a byte."""
_REFUSAL = re.compile(
    r"continue_final_message|add_generation_prompt|prefill|\bprefix\b"
    r"|\b(last|final|end|ends|ending)\b.{0,60}\b(user|assistant|model)\b.{0,12}(message|role|turn)"
    r"|\b(last|final) (message|role|turn)",
    re.IGNORECASE,
)


def asking_to_continue(request: Request, provider: Provider) -> Request:
    """The request as this provider wants it."""
    if request.is_local and request.continues and request.parameters.get("stop"):
        request = with_fields(request, DEBUGGING_FIELDS)
    if request.prefix is None:
        return request
    if not request.written:
        return dataclasses.replace(request, messages=request.messages[:-1])
    last = {**request.messages[-1], "content": request.written}
    request = dataclasses.replace(request, messages=(*request.messages[:-1], last), thought="")
    if provider.continues == "never":
        raise cannot_continue(request.model, "it would start a new one")
    if provider.continues == "by mark":
        return dataclasses.replace(request, messages=(*request.messages[:-1], {**request.messages[-1], "prefix": True}))
    return with_fields(request, _PARAMETERS) if provider.continues == "by parameters" else request


def with_fields(request: Request, fields: dict[str, Any]) -> Request:
    body = {**fields, **(request.parameters.get("extra_body") or {})}
    return dataclasses.replace(request, parameters={**request.parameters, "extra_body": body})


def refuses_to_continue(status: int, said: str) -> bool:
    return status in (400, 422, 501) and bool(_REFUSAL.search(said))


class CannotContinue(SetupError):
    """Other calls to the model may well work."""


def cannot_continue(who: str, reason: str) -> CannotContinue:
    hint = 'remove "continue", or use a service that can, such as llama.cpp (local/…) or vLLM'
    return CannotContinue(f"{who} cannot continue an assistant's message: {reason}", hint)


def stop_met(choice: dict[str, Any], whole: dict[str, Any]) -> str:
    """The `stop` text that ended a reply, where the service names it: vLLM, SGLang and llama.cpp do."""
    debugging = whole.get("__verbose") or {}
    named = (choice.get("stop_reason"), choice.get("matched_stop"), debugging.get("stopping_word"))
    return next((text for text in named if isinstance(text, str) and text), "")


def with_its_stop(reply: Reply, request: Request, stop: str) -> Reply:
    """Without it, the next piece would only meet the same stop, and seem to be the model's last."""
    if not request.continues or not stop or reply.finish_reason != "stop":
        return reply
    return dataclasses.replace(reply, text=reply.text.removesuffix(stop) + stop, finish_reason="stop_sequence")


class Echoes:
    """Some services send the message back before the new piece. One that has once not done so never does."""

    def __init__(self) -> None:
        self._silent: set[tuple[str, bool]] = set()

    def new_piece(self, reply: Reply, request: Request, service: str, streamed: bool) -> Reply:
        prefix, text = (request.prefix or "") if reply.reasoning else request.written, reply.text
        # llama.cpp echoes only in a reply that comes whole.
        is_known_silent = request.model.startswith("hosted_vllm/") or (request.is_local and streamed)
        if prefix and not is_known_silent and (service, streamed) not in self._silent:
            if not text.startswith(prefix):
                if not request.is_local:
                    self._silent.add((service, streamed))
            elif request.is_local or text != prefix or reply.finish_reason != "length":
                text = text.removeprefix(prefix)
        if request.model.startswith(("anthropic/", "claude")):
            # Anthropic refuses white space at the end, so LiteLLM leaves it out and the model writes it again.
            text = text.removeprefix(white_ending_of(request))
        return dataclasses.replace(reply, text=text)


def in_whole_characters(reply: Reply) -> Reply:
    """Where the limit cuts a character, some servers put a stand-in for it. The next piece begins it anew."""
    is_cut = reply.finish_reason == "length"
    return dataclasses.replace(reply, text=reply.text.rstrip("\ufffd")) if is_cut else reply


def request_to_mend(request: Request, piece: Reply, provider: Provider) -> Request | None:
    """One that gets further, for a piece that would otherwise come out empty for ever."""
    parameters, ending = request.parameters, white_ending_of(request)
    if piece.reasoning or piece.thought or piece.tool_calls:
        return None
    limit = next((name for name in _LIMITS if isinstance(parameters.get(name), int)), None)
    if piece.finish_reason == "length" and not piece.text and limit and parameters[limit] < _LONGEST_CHARACTER:
        return dataclasses.replace(request, parameters={**parameters, limit: _LONGEST_CHARACTER})
    # A template that trims has taken the stop off the message, so the model writes it again.
    is_repeated = piece.finish_reason == "stop_sequence" and not piece.text.strip() and ending.endswith(piece.text)
    if is_repeated and provider.continues == "by parameters" and not request.is_local:
        return past_the_stop(request)
    return None


def past_the_stop(request: Request) -> Request:
    """vLLM looks for a stop only after so many tokens."""
    return with_fields(request, {"min_tokens": 1}) if white_ending_of(request) else request


def white_ending_of(request: Request) -> str:
    return request.written[len(request.written.rstrip()) :]
