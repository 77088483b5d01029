"""The server's HTTP: which path does what, and what becomes of a request whose client leaves."""

import asyncio
import json
import time
from collections import OrderedDict

from aiohttp import web

from ppdl.basics.debugging import traceback_of
from ppdl.basics.digests import digest
from ppdl.basics.secrets import Secrets
from ppdl.endpoint.exchange import Exchange, dialects, keys_in, refuse_if_too_large
from ppdl.endpoint.protocol import Json, Refusal
from ppdl.errors import Problem, shorten
from ppdl_tui.serving import metrics
from ppdl_tui.serving.editions import Tell
from ppdl_tui.serving.guards import Guards, headers_for_a_browser
from ppdl_tui.serving.questions import OWN_FIELD
from ppdl_tui.serving.service import Service

_LARGEST_BYTES = 32 * 2**20
_READING_SECONDS = 120
_MODELS = "/v1/models"
_UNTOLD_SECONDS = 30
_MOST_UNTOLD = 1000


class Routes:
    def __init__(self, service: Service, guards: Guards, tell: Tell) -> None:
        self._service, self._guards, self._tell = service, guards, tell
        self._dialects = dialects()
        self._started_at = int(time.time())
        self._untold: OrderedDict[str, tuple[float, Refusal]] = OrderedDict()
        """Failures that came too late for a status. The retry gets it, and pays for no second run."""

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        usual = "/v1/messages" if "anthropic-version" in request.headers else "/v1/chat/completions"
        exchange = Exchange(request, self._dialects.get(request.path) or self._dialects[usual])
        try:
            try:
                return await self._route(request, exchange)
            except Refusal as refusal:
                self._service.note_refusal(refusal)
                return await exchange.refuse(refusal)
            except ConnectionError:
                raise
            except Exception as fault:
                self._tell("error", _problem_of(fault, exchange))
                return await exchange.refuse(Refusal("the server failed", 500))
        except ConnectionError:
            raise asyncio.CancelledError from None  # so that aiohttp takes it for a client that left

    async def _route(self, request: web.BaseRequest, exchange: Exchange) -> web.StreamResponse:
        method, path = request.method, request.path
        self._guards.refuse_foreign(request)
        headers = exchange.headers = headers_for_a_browser(request)
        if method == "OPTIONS" and headers:
            return web.Response(status=204, headers=headers)
        is_reading = method in ("GET", "HEAD")
        if is_reading and path == "/health":  # a load balancer has no key
            health = self._health()
            return web.json_response({"status": health}, status=200 if health == "ok" else 503, headers=headers)
        self._guards.refuse_without_key(request)
        if is_reading and path == "/metrics":
            return web.Response(body=self._service.metrics.text(), headers={"Content-Type": metrics.CONTENT_TYPE})
        if is_reading and path == _MODELS:
            return web.json_response(self._models(), headers=headers)
        if is_reading and path.startswith(f"{_MODELS}/"):
            self._service.program_named(name := path.removeprefix(f"{_MODELS}/"))
            return web.json_response(self._model(name), headers=headers)
        if method == "POST" and path in self._dialects:
            return await self._answer(exchange)
        status = 405 if path in self._dialects else 404
        raise Refusal(f"there is no {method} {shorten(path, 80)} here: see POST {', '.join(self._dialects)}", status)

    def _health(self) -> str:
        if self._service.is_draining:
            return "stopping"
        return "out_of_money" if self._service.is_out_of_money else "ok"

    async def _answer(self, exchange: Exchange) -> web.StreamResponse:
        refuse_if_too_large(exchange.request.content_length, _LARGEST_BYTES)
        with self._service.admitted():
            try:
                async with asyncio.timeout(_READING_SECONDS):
                    await exchange.read_body(_LARGEST_BYTES)
            except TimeoutError:
                raise Refusal("the request did not arrive in time", 408) from None
            own = exchange.body.pop(OWN_FIELD, None)
            self._refuse_as_before(exchange.body)
            run = self._service.begin(exchange.asked(), own, exchange.size)
        try:
            await exchange.keep_alive_until(run)
        finally:
            if not run.done():
                self._service.abandon(run)
        try:
            if isinstance(outcome := run.result(), Refusal):
                raise outcome
            return await exchange.answer(outcome)
        except Refusal as refusal:
            if exchange.is_too_late_for_a_status and not refusal.retry_after:
                self._keep_for_the_retry(exchange.body, refusal)
            return await exchange.refuse(refusal)

    def _keep_for_the_retry(self, body: Json, refusal: Refusal) -> None:
        kept = Refusal(str(refusal), refusal.status, refusal.code)  # without its traceback, which holds the request
        self._untold[digest(json.dumps(body))] = time.monotonic() + _UNTOLD_SECONDS, kept
        if len(self._untold) > _MOST_UNTOLD:
            self._untold.popitem(last=False)

    def _refuse_as_before(self, body: Json) -> None:
        while self._untold and next(iter(self._untold.values()))[0] < time.monotonic():
            self._untold.popitem(last=False)
        if self._untold and (untold := self._untold.pop(digest(json.dumps(body)), None)):
            raise untold[1]

    def _models(self) -> Json:
        names = list(self._service.editions.programs)
        paging = {"has_more": False, "first_id": names[0], "last_id": names[-1]}
        return {"object": "list", "data": [self._model(name) for name in names], **paging}

    def _model(self, name: str) -> Json:
        """With the fields of OpenAI's, and those of Anthropic's."""
        created_at = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(self._started_at))
        of_anthropic = {"type": "model", "display_name": name, "created_at": created_at}
        return {"id": name, "object": "model", "created": self._started_at, "owned_by": "ppdl", **of_anthropic}


def _problem_of(fault: Exception, exchange: Exchange) -> Problem:
    secrets = Secrets()
    secrets.learn(exchange.body)
    secrets.learn(keys_in(exchange.request), "api_key")
    return Problem(f"a request met a fault of ppdl-tui's own:\n{traceback_of(fault, secrets)}")
