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
    if not request.prefix:
        return dataclasses.replace(request, messages=request.messages[:-1])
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
        prefix, text = request.prefix or "", reply.text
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
            text = text.removeprefix(prefix[len(prefix.rstrip()) :])
        return dataclasses.replace(reply, text=text)
