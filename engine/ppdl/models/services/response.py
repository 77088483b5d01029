"""A reply in the shape that programs know from OpenAI."""

from typing import cast

from ppdl.basics.values import Record, as_record
from ppdl.events.types import Reply


def as_response(reply: Reply) -> Record:
    message = {
        "role": "assistant",
        "content": reply.text,
        "tool_calls": reply.tool_calls or None,
        "reasoning_content": reply.reasoning or None,
        **reply.state,
    }
    choice = {
        "index": 0,
        "message": message,
        "finish_reason": reply.finish_reason,
        "logprobs": None if reply.logprobs is None else {"content": reply.logprobs},
    }
    used = reply.single_usage  # so that a score by length does not depend on who else had the prompt
    usage = {
        "prompt_tokens": used.prompt_tokens,
        "completion_tokens": used.completion_tokens,
        "total_tokens": used.tokens,
    }
    whole = {"model": reply.model, "choices": [choice, *reply.rest.get("choices", ())]}
    return cast(Record, as_record(reply.rest | whole | {"usage": reply.rest.get("usage", {}) | usage}))
