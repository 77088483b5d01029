"""OpenAI's chat completions."""

from collections.abc import Iterator

from ppdl.endpoint.protocol import (
    Answered,
    Asked,
    Event,
    Json,
    Refusal,
    cannot_carry,
    openai_error,
    picked,
    refuse_others,
    without_nulls,
)
from ppdl.models.services.response import as_response

# No other field is passed on, since one such as `api_base` would send the user's key wherever the client likes.
_PASSED_ON = (
    *("temperature", "top_p", "top_k", "min_p", "max_tokens", "max_completion_tokens", "stop", "seed", "n"),
    *("presence_penalty", "frequency_penalty", "logit_bias", "logprobs", "top_logprobs", "response_format"),
    *("tools", "tool_choice", "parallel_tool_calls", "reasoning_effort", "verbosity", "prediction", "service_tier"),
    *("user", "safety_identifier", "prompt_cache_key"),
)
_OURS = ("model", "messages", "stream", "stream_options", "metadata")


class Chat:
    def read(self, body: Json) -> Asked:
        refuse_others(body, (*_PASSED_ON, *_OURS), "in a request", {"store": False, "modalities": ["text"]})
        if not isinstance(body.get("stream_options") or {}, dict):
            raise Refusal('"stream_options" must be an object')
        messages = tuple(_message_in(message) for message in body["messages"])
        parameters = picked(body, _PASSED_ON)
        for tool in parameters.get("tools", ()):
            if tool["type"] != "function":
                raise cannot_carry(f'a tool of the type "{tool["type"]}"')
        if parameters.get("n") == 1:  # or its prompt could not be shared
            del parameters["n"]
        return Asked("openai", body["model"], messages, parameters)

    def whole(self, answered: Answered, body: Json) -> Json:
        reply = answered.reply
        response = as_response(reply)
        message = without_nulls(response["choices"][0]["message"])
        message["content"] = reply.text or (None if reply.tool_calls else "")
        reason = "tool_calls" if reply.tool_calls and reply.finish_reason == "stop" else reply.finish_reason
        first = response["choices"][0] | {"message": message, "finish_reason": reason}
        about = {"id": f"chatcmpl-{answered.name}", "object": "chat.completion", "created": answered.created}
        return about | {
            "model": body["model"],
            "choices": [first, *response["choices"][1:]],
            "usage": response["usage"],
            **answered.further,
        }

    def events(self, answered: Answered, body: Json) -> Iterator[Event]:
        whole = self.whole(answered, body)
        # Some clients keep further fields from the first chunk, and some from the last.
        about = picked(whole, ("id", "created", "model", *answered.further)) | {"object": "chat.completion.chunk"}
        for index, choice in enumerate(whole["choices"]):
            delta = dict(choice["message"])
            if calls := delta.get("tool_calls"):
                delta["tool_calls"] = [{"index": place, **call} for place, call in enumerate(calls)]
            part = {"index": index, "delta": delta, "logprobs": choice.get("logprobs"), "finish_reason": None}
            yield "", about | {"choices": [part]}
            yield "", about | {"choices": [{"index": index, "delta": {}, "finish_reason": choice["finish_reason"]}]}
        if (body.get("stream_options") or {}).get("include_usage"):
            yield "", about | {"choices": [], "usage": whole["usage"]}
        yield "", "[DONE]"

    def error(self, refusal: Refusal) -> Json:
        return openai_error(refusal)

    def error_event(self, refusal: Refusal) -> Event:
        return "", openai_error(refusal)


def _message_in(message: Json) -> Json:
    """SDKs send back the empty fields of a reply, and what they have parsed out of it."""
    fields = {name: value for name, value in message.items() if value not in (None, []) and name != "parsed"}
    if calls := fields.get("tool_calls"):
        fields["tool_calls"] = [_without(call, "index") | _function_in(call) for call in calls]
    if not isinstance(fields["role"], str):
        raise TypeError("role")
    return {"content": ""} | fields


def _function_in(call: Json) -> Json:
    return {"function": _without(call["function"], "parsed_arguments")} if "function" in call else {}


def _without(fields: Json, left_out: str) -> Json:
    return {name: value for name, value in fields.items() if name != left_out and value is not None}
