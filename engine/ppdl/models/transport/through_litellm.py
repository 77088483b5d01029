"""Makes one request through LiteLLM, streamed or not, and reads the reply."""

import asyncio
import contextlib
import functools
from collections import deque
from collections.abc import Callable
from typing import Any

from ppdl.basics.values import portable
from ppdl.events.types import Reply
from ppdl.models.calls.transcript import Call, SharedCall
from ppdl.models.request import Request
from ppdl.models.services.choices import Drafts, read_response
from ppdl.models.services.replies import Draft, Json
from ppdl.models.services.stalls import ENDED_EARLY, TIMEOUT_SECONDS, BrokenStream, watched_for_stalls
from ppdl.models.transport.raw_responses import RawChunks, RawResponse

_FINISH_MARKS = ("received_finish_reason", "intermittent_finish_reason", "received_any_finish_reason")


async def complete(litellm: Any, request: Request, parameters: dict[str, Any], call: Call) -> Reply:
    arguments = {
        "timeout": TIMEOUT_SECONDS,
        **{name: value for name, value in parameters.items() if name not in ("stream", "stream_options")},
        "model": request.model,
        # Fresh copies, since LiteLLM edits them. Ollama rejects null fields.
        "messages": [
            {name: portable(value) for name, value in message.items() if value is not None}
            for message in request.messages
        ],
        "max_retries": 0,
        "num_retries": 0,
    }
    if call.streamed:
        stream = await litellm.acompletion(**arguments, stream=True, stream_options={"include_usage": True})
        whole = await (_gather_choices(stream, call) if isinstance(call, SharedCall) else _gather(stream, call))
    else:
        whole = await _whole(litellm, arguments)
    return read_response(whole, request, functools.partial(_cost, litellm, request))


async def _whole(litellm: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    raw = RawResponse()
    try:
        whole = dict((await litellm.acompletion(**{"logger_fn": raw, **arguments})).model_dump())
    except Exception:
        if sent := raw.response():
            return sent
        raise
    if arguments.get("n", 1) != 1:
        raw.mend_first_candidate(whole)
    return whole


async def _gather(stream: Any, call: Call) -> dict[str, Any]:
    draft, raw = Draft(call), RawChunks(stream)
    await _read(stream, draft, lambda chunk: draft.add(chunk.model_dump(exclude_none=True)))
    # LiteLLM makes up a "stop" for a stream that just ends, and half a reply would pass for a whole one.
    # If a later release keeps none of these marks, its word has to do.
    marks = [getattr(stream, name) for name in _FINISH_MARKS if hasattr(stream, name)]
    if marks and not any(marks):
        raise BrokenStream(ENDED_EARLY)
    whole = draft.whole()
    if whole.get("usage") and raw.total_tokens:
        whole["usage"]["total_tokens"] = raw.total_tokens
    whole["choices"][0]["native_finish_reason"] = raw.finish_reason
    whole["choices"][0]["message"]["refusal"] = raw.refusal
    return whole


async def _gather_choices(stream: Any, call: SharedCall) -> dict[str, Any]:
    """From the service's own chunks, since LiteLLM's keep one finish reason for all choices."""
    drafts, unread = Drafts(call.members), deque[Json]()
    RawChunks(stream, unread.append)

    def catch_up(_: Any = None) -> None:
        while unread:
            drafts.add(unread.popleft())

    await _read(stream, drafts, catch_up)
    catch_up()
    if not drafts.has_ended:
        raise BrokenStream(ENDED_EARLY)
    return drafts.whole()


async def _read(stream: Any, draft: Draft | Drafts, take: Callable[[Any], None]) -> None:
    try:
        async with watched_for_stalls() as heard:
            async for chunk in stream:
                take(chunk)
                if draft.has_begun:
                    heard()
    except Exception as error:
        if "before a finish_reason" in str(error):
            raise BrokenStream(ENDED_EARLY) from None
        raise
    finally:
        # Or the server goes on generating.
        await asyncio.shield(_close(stream))


async def _close(stream: Any) -> None:
    with contextlib.suppress(Exception):
        await stream.aclose()


def _cost(litellm: Any, request: Request, whole: dict[str, Any]) -> float | None:
    try:
        response = litellm.ModelResponse(model=whole.get("model"), usage=litellm.Usage(**whole["usage"]))
        # The reply names the tier that was billed, which may be another than the one asked for.
        tier = whole.get("service_tier") or whole["usage"].get("service_tier") or request.parameters.get("service_tier")
        return float(litellm.completion_cost(response, model=request.model, service_tier=tier)) or None
    except Exception:  # LiteLLM raises a bare Exception for a model that it has no price for.
        return None
