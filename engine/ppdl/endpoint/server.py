"""Serves the three protocols on loopback to the agents of a run, which it tells apart by their keys."""

import asyncio
import json
import math
import secrets
from dataclasses import dataclass, field
from typing import Any, Protocol

from aiohttp import web

from ppdl.basics.digests import digest
from ppdl.basics.self_scoring import FACTOR_PATH
from ppdl.endpoint.chat import Chat
from ppdl.endpoint.exchange import Exchange, dialects, keys_in
from ppdl.endpoint.protocol import Answered, Asked, Dialect, Json, Refusal, with_fresh_call_ids
from ppdl.events.types import Reply

_LARGEST_BYTES = 2**28
_SILENCE_IF_UNTOLD = 0.5

Answer = asyncio.Future[Reply | Refusal]


class Guest(Protocol):
    """Who is behind a key."""

    def ask(self, asked: Asked) -> Answer: ...

    def score(self, score: float, note: Any) -> None: ...

    def note_refusal(self, refusal: Refusal) -> None: ...


@dataclass(slots=True)
class _Client:
    guest: Guest
    dialects: dict[str, Dialect] = field(default_factory=dialects)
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
        client = next((self._clients[key] for key in (key_in_path, *keys_in(request)) if key in self._clients), None)
        dialect = client.dialects.get(path) if client else None
        exchange = Exchange(request, dialect or Chat())
        if client is None:
            message = "this key is not the one that ppdl put in the environment"
            return await exchange.refuse(Refusal(message, 401, "invalid_api_key"))
        try:
            await exchange.read_body(_LARGEST_BYTES)
            if key_in_path:
                client.guest.score(_score_in(exchange.body), exchange.body.get("note"))
                return web.json_response({})
            if dialect is None or request.method != "POST":
                raise Refusal(f"ppdl does not serve {request.method} {path}", 404)
            asked = exchange.asked()
        except Refusal as refusal:
            client.guest.note_refusal(refusal)
            return await exchange.refuse(refusal)
        answer = client.answer_to(asked)
        try:
            return await _respond(exchange, asked, answer)
        except (asyncio.CancelledError, ConnectionError):
            client.abandoned.append((asked, answer))
            raise asyncio.CancelledError from None


async def _respond(exchange: Exchange, asked: Asked, answer: Answer) -> web.StreamResponse:
    await exchange.keep_alive_until(answer, _SILENCE_IF_UNTOLD)
    try:
        if isinstance(outcome := answer.result(), Refusal):
            raise outcome
        reply = with_fresh_call_ids(outcome, asked)
        return await exchange.answer(Answered(reply, _name_of(reply, exchange.body)))
    except Refusal as refusal:
        return await exchange.refuse(refusal)


def _name_of(reply: Reply, body: Json) -> str:
    """The same whenever this reply is given to this request, since a copy of the agent may send it back."""
    said = [body.get("messages"), body.get("input"), body.get("previous_response_id"), reply.text, reply.tool_calls]
    return digest(json.dumps(said), 12)


def _score_in(body: Json) -> float:
    try:
        score = float(body["score"])
    except (KeyError, TypeError, ValueError, OverflowError):
        score = math.nan
    if math.isnan(score) or score == math.inf:
        raise Refusal('a factor needs a "score" that is a finite number, or "-inf"')
    return score
