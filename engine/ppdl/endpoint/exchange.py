"""One request and its response over HTTP, with the connection kept alive in between."""

import asyncio
import contextlib
import json
import math
from collections.abc import Mapping
from typing import Any

from aiohttp import web

from ppdl.endpoint.chat import Chat
from ppdl.endpoint.messages import Messages
from ppdl.endpoint.protocol import Answered, Asked, Dialect, Json, Refusal
from ppdl.endpoint.responses import Responses

_TIME_OUT_HEADERS = ("x-stainless-read-timeout", "x-stainless-timeout")
_DEEPEST = 100
_SILENCE_IN_A_STREAM = 10.0
# Proxies give up after half a minute or more. Until the first byte is sent, a failure can still have its status.
_SILENCE_BEFORE_A_WHOLE = 25.0


def dialects() -> dict[str, Dialect]:
    """By their paths. They remember responses, so clients that are to be kept apart each need their own."""
    return {"/v1/chat/completions": Chat(), "/v1/responses": Responses(), "/v1/messages": Messages()}


def keys_in(request: web.BaseRequest) -> tuple[str, str]:
    """Where OpenAI's clients put theirs, and where Anthropic's do."""
    scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
    return bearer.strip() if scheme.lower() == "bearer" else "", request.headers.get("x-api-key", "")


def refuse_if_too_large(size: int | None, most_bytes: int) -> None:
    if size and size > most_bytes:
        raise Refusal(f"the request is larger than the limit of {most_bytes // 2**20} MB", 413, "request_too_large")


class Exchange:
    def __init__(self, request: web.BaseRequest, dialect: Dialect) -> None:
        self.request, self._dialect = request, dialect
        self.body: Json = {}
        self.size = 0
        self.headers: dict[str, str] = {}
        """Further ones for the response."""
        self._begun: web.StreamResponse | None = None

    @property
    def is_too_late_for_a_status(self) -> bool:
        """A stream can tell of a failure at any time. A whole response that has begun can only be broken off."""
        return self._begun is not None and not self._is_stream

    @property
    def _is_stream(self) -> bool:
        return bool(self.body.get("stream"))

    async def read_body(self, most_bytes: int) -> None:
        request, content = self.request, bytearray()
        refuse_if_too_large(request.content_length, most_bytes)
        if request.headers.get("Expect", "").lower() == "100-continue" and request.transport:
            request.transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        try:
            while chunk := await request.content.readany():
                content += chunk
                refuse_if_too_large(len(content), most_bytes)
            body = json.loads(content or b"{}", parse_float=_finite, parse_constant=_finite)
        except (ValueError, RecursionError, web.RequestPayloadError):
            body = None
        if not isinstance(body, dict):
            raise Refusal("the request is not a JSON object")
        if _is_too_deep(body):
            raise Refusal(f"the request is nested more than {_DEEPEST} levels deep")
        self.body, self.size = body, len(content)

    def asked(self) -> Asked:
        try:
            asked = self._dialect.read(self.body)
            _check_tool_calls(asked)
        except KeyError as error:
            raise Refusal(f"the request lacks the field {error}") from None
        except (TypeError, AttributeError, ValueError):
            raise Refusal("the request has a field of the wrong type") from None
        if not isinstance(asked.model, str) or not asked.model or not asked.messages:
            raise Refusal("the request needs a model and a message")
        return asked

    async def keep_alive_until(self, done: asyncio.Future[Any], silence_if_untold: float | None = None) -> None:
        """Sends white space, or the client's time-out would end the call. Cancelling it leaves `done` alone."""
        longest = _SILENCE_IN_A_STREAM if self._is_stream else _SILENCE_BEFORE_A_WHOLE
        patience = _patience_of(self.request.headers)
        silence = min(patience / 3, longest) if patience else silence_if_untold or longest
        while not (await asyncio.wait([done], timeout=silence))[0]:
            if self._begun is None:
                self._begun = web.StreamResponse(headers=self._headers_of_an_answer())
                await self._begun.prepare(self.request)
            await self._begun.write(b": waiting\n\n" if self._is_stream else b" ")

    async def answer(self, answered: Answered) -> web.StreamResponse:
        """Raises Refusal if the protocol cannot hold the reply."""
        if self._is_stream:
            text = "".join(_event(name, data) for name, data in self._dialect.events(answered, self.body))
        else:
            text = json.dumps(self._dialect.whole(answered, self.body))
        if self._begun is None:
            return web.Response(body=text.encode(), headers=self._headers_of_an_answer())
        await self._begun.write_eof(text.encode())
        return self._begun

    async def refuse(self, refusal: Refusal) -> web.StreamResponse:
        """Raises ConnectionError if it is too late for a status. The client then fails, or asks again."""
        document = self._dialect.error(refusal)
        if self._begun is None:
            headers = {"x-should-retry": "false"}
            if refusal.retry_after:
                headers = {"x-should-retry": "true", "Retry-After": str(refusal.retry_after)}
            return web.json_response(document, status=refusal.status, headers=self.headers | headers)
        if self._is_stream:
            await self._begun.write_eof(_event(*self._dialect.error_event(refusal)).encode())
            return self._begun
        await self._begun.write(json.dumps(document).encode())
        if self.request.transport:
            self.request.transport.close()
        raise ConnectionError

    def _headers_of_an_answer(self) -> dict[str, str]:
        kind = "text/event-stream" if self._is_stream else "application/json"
        # The last keeps nginx from holding the white space back.
        return self.headers | {"Content-Type": kind, "Cache-Control": "no-store", "X-Accel-Buffering": "no"}


def _finite(text: str) -> float:
    """Python's reader would take NaN and 1e999, which no writer of JSON can pass on."""
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _is_too_deep(body: Json) -> bool:
    """Whatever copies or writes a request later goes down it by recursion."""
    level: list[Any] = [body]
    for _ in range(_DEEPEST):
        items = (item for each in level for item in (each.values() if isinstance(each, dict) else each))
        level = [item for item in items if isinstance(item, dict | list)]
        if not level:
            return False
    return True


def _check_tool_calls(asked: Asked) -> None:
    for message in asked.messages:
        for call in message.get("tool_calls") or ():
            if not isinstance(call.get("id", ""), str):
                raise Refusal('the "id" of a tool call must be text')


def _event(name: str, data: Json | str) -> str:
    opening = f"event: {name}\n" if name else ""
    return f"{opening}data: {data if isinstance(data, str) else json.dumps(data)}\n\n"


def _patience_of(headers: Mapping[str, str]) -> float | None:
    """OpenAI's and Anthropic's SDKs name their time-out."""
    for name in _TIME_OUT_HEADERS:
        with contextlib.suppress(KeyError, ValueError):
            if (seconds := float(headers[name])) > 0:
                return max(seconds, 0.1)
    return None
