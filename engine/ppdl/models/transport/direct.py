"""Makes one request straight to an OpenAI-compatible server, for a fraction of LiteLLM's processor time."""

import json
from typing import TYPE_CHECKING, Any

from ppdl.basics.values import portable
from ppdl.events.types import Reply
from ppdl.models.calls.transcript import Call
from ppdl.models.money.prices import cost_of
from ppdl.models.request import Request
from ppdl.models.services.choices import draft_for, read_response
from ppdl.models.services.endpoints import FOR_THE_CONNECTION, Endpoint, certificates_for, proxy_for
from ppdl.models.services.replies import HttpFailure, refuse_error_in
from ppdl.models.services.stalls import ENDED_EARLY, TIMEOUT_SECONDS, BrokenStream, watched_for_stalls
from ppdl.models.transport import connections

if TYPE_CHECKING:
    import aiohttp


async def complete_directly(endpoint: Endpoint, request: Request, parameters: dict[str, Any], call: Call) -> Reply:
    body = {name: portable(value) for name, value in parameters.items() if name not in FOR_THE_CONNECTION}
    body = {name: value for name, value in body.items() if value is not None}
    body |= body.pop("extra_body", {})
    body |= {"model": endpoint.model, "messages": request.messages}
    if call.streamed:
        body |= {"stream": True, "stream_options": {"include_usage": True}}
    seconds = parameters.get("timeout") or TIMEOUT_SECONDS
    try:
        async with connections.session().post(
            endpoint.url,
            data=json.dumps(body, default=portable).encode(),
            headers={"Authorization": f"Bearer {endpoint.key}", "Content-Type": "application/json"},
            timeout=connections.import_aiohttp().ClientTimeout(sock_connect=seconds, sock_read=seconds),
            proxy=None if endpoint.provider == "local" else proxy_for(endpoint.url),
            ssl=certificates_for(endpoint.url),
        ) as response:
            if response.status >= 300:
                raise HttpFailure(response.status, await response.text(errors="replace"), response.headers)
            is_stream = call.streamed and response.content_type != "application/json"
            whole = await _gather(response, call) if is_stream else _parsed(await response.read())
    except TimeoutError:
        raise HttpFailure(408, "timed out") from None

    def listed_cost(response: dict[str, Any]) -> float | None:
        return cost_of(endpoint, response.get("usage") or {}, response.get("service_tier"))

    return read_response({"model": endpoint.model} | whole, request, listed_cost)


def _parsed(text: bytes) -> dict[str, Any]:
    try:
        document = json.loads(text)
    except ValueError:
        document = None
    if not isinstance(document, dict):
        raise ConnectionError("the reply is not a JSON object")
    refuse_error_in(document)
    return document


async def _gather(response: "aiohttp.ClientResponse", call: Call) -> dict[str, Any]:
    draft, pending, is_done = draft_for(call), b"", False
    async with watched_for_stalls() as heard:
        async for received in response.content.iter_any():
            *lines, pending = (pending + received).split(b"\n")
            for line in lines:
                if line.startswith(b"data:") and (data := line[5:].strip()):
                    is_done = data == b"[DONE]"
                    if not is_done:
                        draft.add(_parsed(data))
            if draft.has_begun:
                heard()
    if not draft.has_ended and not is_done:
        raise BrokenStream(ENDED_EARLY)
    return draft.whole()
