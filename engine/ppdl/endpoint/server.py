"""Serves the three protocols on loopback, to clients that it tells apart by their keys."""

import asyncio
import contextlib
import json
import math
import secrets
from dataclasses import dataclass, field
from typing import Any, Protocol

from aiohttp import web

from ppdl.basics.self_scoring import FACTOR_PATH
from ppdl.endpoint.chat import Chat
from ppdl.endpoint.messages import Messages
from ppdl.endpoint.protocol import Asked, Dialect, Json, Refusal, openai_error, with_fresh_call_ids
from ppdl.endpoint.responses import Responses
from ppdl.events.types import Reply

_LARGEST_BYTES = 2**28
_LONGEST_SILENCE = 10.0
_SILENCE_IF_UNTOLD = 0.5
_TIME_OUT_HEADERS = ("x-stainless-read-timeout", "x-stainless-timeout")

Answer = asyncio.Future[Reply | Refusal]


class Guest(Protocol):
    """Who is behind a key."""

    def ask(self, asked: Asked) -> Answer: ...

    def score(self, score: float, note: Any) -> None: ...

    def note_refusal(self, refusal: Refusal) -> None: ...


@dataclass(slots=True)
class _Client:
    guest: Guest
    dialects: dict[str, Dialect] = field(
        default_factory=lambda: {
            "/v1/chat/completions": Chat(),
            "/v1/responses": Responses(),
            "/v1/messages": Messages(),
        }
    )
    abandoned: list[tuple[Asked, Answer]] = field(default_factory=list)
    """Requests whose connection is gone. If one comes again, that is a retry, and must not be paid for twice."""

    def answer_to(self, asked: Asked) -> Answer:
        for place, (earlier, answer) in enumerate(self.abandoned):
            if earlier == asked:
                del self.abandoned[place]
                return answer
        return self.guest.ask(asked)


class Endpoint:
    def __init__(self) -> None:
        self.port = 0
        self._clients: dict[str, _Client] = {}
        self._runner = web.ServerRunner(
            web.Server(self._handle, handler_cancellation=True, access_log=None), shutdown_timeout=0.01
        )

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    async def start(self, socket_file: str | None = None) -> None:
        """A client in a sandbox has no network, and comes through `socket_file`."""
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, backlog=1024).start()
        self.port = self._runner.addresses[0][1]
        if socket_file:
            await web.UnixSite(self._runner, socket_file, backlog=1024).start()

    async def aclose(self) -> None:
        await self._runner.cleanup()

    def admit(self, guest: Guest, name: str) -> str:
        """Gives its key."""
        key = f"sk-ppdl-{name}-{secrets.token_hex(16)}"
        self._clients[key] = _Client(guest)
        return key

    def dismiss(self, key: str) -> None:
        self._clients.pop(key, None)

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        path, _, key_in_path = request.path.partition(f"{FACTOR_PATH}/")
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        keys = (key_in_path, bearer, request.headers.get("x-api-key", ""))
        client = next((self._clients[key] for key in keys if key in self._clients), None)
        if client is None:
            refusal = Refusal("this key is not the one that ppdl put in the environment", 401, "invalid_api_key")
            return _refused(openai_error(refusal), refusal)
        dialect = client.dialects.get(path)
        try:
            body = _object_in(await request.clone(client_max_size=_LARGEST_BYTES).read())
            if key_in_path:
                client.guest.score(_score_in(body), body.get("note"))
                return web.json_response({})
            if dialect is None or request.method != "POST":
                raise Refusal(f"ppdl does not serve {request.method} {path}", 404)
            asked = _read(dialect, body)
        except Refusal as refusal:
            client.guest.note_refusal(refusal)
            return _refused(dialect.error(refusal) if dialect else openai_error(refusal), refusal)
        answer = client.answer_to(asked)
        try:
            return await _respond(request, dialect, body, asked, answer)
        except (asyncio.CancelledError, ConnectionError):
            client.abandoned.append((asked, answer))
            raise asyncio.CancelledError from None


async def _respond(
    request: web.BaseRequest, dialect: Dialect, body: Json, asked: Asked, answer: Answer
) -> web.StreamResponse:
    """While it waits it sends white space, or the client's time-out would end the call."""
    is_stream, silence = bool(body.get("stream")), _silence_allowed_by(request)
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream" if is_stream else "application/json"})
    while not (await asyncio.wait([answer], timeout=silence))[0]:
        await response.prepare(request)
        await response.write(b": waiting\n\n" if is_stream else b" ")
    try:
        if isinstance(outcome := answer.result(), Refusal):
            raise outcome
        text = _written(dialect, with_fresh_call_ids(outcome, asked), body)
    except Refusal as refusal:
        if not response.prepared:
            return _refused(dialect.error(refusal), refusal)
        if not is_stream:  # it is too late for a status, so the client is made to ask again, and gets one then
            if request.transport:
                request.transport.abort()
            raise ConnectionError from None
        text = f"event: error\ndata: {json.dumps(dialect.error(refusal))}\n\n"
    if not response.prepared:
        return web.Response(body=text.encode(), headers=response.headers)
    await response.write_eof(text.encode())
    return response


def _written(dialect: Dialect, reply: Reply, body: Json) -> str:
    if not body.get("stream"):
        return json.dumps(dialect.whole(reply, body))
    lines = []
    for name, data in dialect.events(reply, body):
        lines += [f"event: {name}\n"] if name else []
        lines.append(f"data: {data if isinstance(data, str) else json.dumps(data)}\n\n")
    return "".join(lines)


def _silence_allowed_by(request: web.BaseRequest) -> float:
    """OpenAI's and Anthropic's SDKs name their time-out."""
    for name in _TIME_OUT_HEADERS:
        with contextlib.suppress(KeyError, ValueError):
            if (seconds := float(request.headers[name])) > 0:
                return min(seconds / 3, _LONGEST_SILENCE)
    return _SILENCE_IF_UNTOLD


def _object_in(content: bytes) -> Json:
    try:
        body = json.loads(content or b"{}")
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise Refusal("the request is not a JSON object")
    return body


def _read(dialect: Dialect, body: Json) -> Asked:
    try:
        asked = dialect.read(body)
    except KeyError as error:
        raise Refusal(f"the request lacks the field {error}") from None
    except (TypeError, AttributeError, ValueError):
        raise Refusal("the request has a field of the wrong type") from None
    if not isinstance(asked.model, str) or not asked.model or not asked.messages:
        raise Refusal("the request needs a model and a message")
    return asked


def _score_in(body: Json) -> float:
    try:
        score = float(body["score"])
    except (KeyError, TypeError, ValueError, OverflowError):
        score = math.nan
    if math.isnan(score) or score == math.inf:
        raise Refusal('a factor needs a "score" that is a finite number, or "-inf"')
    return score


def _refused(document: Json, refusal: Refusal) -> web.Response:
    return web.json_response(document, status=refusal.status, headers={"x-should-retry": "false"})
