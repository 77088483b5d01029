"""Calls real model services, and learns during a run which optional features each one refuses."""

import asyncio
import dataclasses
from collections import Counter, defaultdict
from typing import Any

from ppdl.events.bus import Bus
from ppdl.events.types import Reply
from ppdl.models.calls.transcript import Call
from ppdl.models.judge.statements import statement_in
from ppdl.models.local.models import LocalModels
from ppdl.models.local.servers import Address
from ppdl.models.request import ModelError, Request, SetupError
from ppdl.models.services import structured
from ppdl.models.services.caching import PromptCache
from ppdl.models.services.choices import Choices, SharingRefused, for_each_choice, replies_of
from ppdl.models.services.continuation import (
    Echoes,
    asking_to_continue,
    in_whole_characters,
    past_the_stop,
    request_to_mend,
    white_ending_of,
    with_fields,
)
from ppdl.models.services.endpoints import Endpoint, endpoint_for, proxy_for
from ppdl.models.services.extras import Extra, Extras, with_extras
from ppdl.models.services.failures import explain, provider_of
from ppdl.models.services.providers import Provider, provider_named
from ppdl.models.services.reasoning_state import ReasoningStates
from ppdl.models.services.service_errors import service_error_in
from ppdl.models.services.stalls import BrokenStream
from ppdl.models.services.thoughts import piece_with_thoughts_apart, with_thoughts_apart
from ppdl.models.transport import connections
from ppdl.models.transport.direct import complete_directly
from ppdl.models.transport.litellm_import import load_litellm
from ppdl.models.transport.local_slots import Slots
from ppdl.models.transport.through_litellm import complete
from ppdl.report import Usage

_MOST_BROKEN_STREAMS = 6


class Services:
    def __init__(
        self,
        bus: Bus,
        transport: str = "auto",
        local: LocalModels | None = None,
        particles: int = 1,
        slots: dict[Address, Slots] | None = None,
        answered: set[str] | None = None,
    ) -> None:
        self.states = ReasoningStates()
        self._bus = bus
        self._transport = transport
        self._local = local or LocalModels(bus)
        self._slots = {} if slots is None else slots
        self._echoes = Echoes()
        self._cache = PromptCache(particles)
        self._answered = set() if answered is None else answered
        self._extras: dict[str, Extras] = defaultdict(Extras)
        self._broken_streams: Counter[int] = Counter()
        self._whole_choices: set[str] = set()
        """The services that give several choices only in a reply that comes whole."""
        self._trimming: set[str] = set()
        """The services whose chat template trims the end of a message."""
        self._cancelled = 0
        self._turnstile = asyncio.Lock()

    async def answer(self, request: Request, call: Call) -> Reply:
        connections.hold(self)
        # Calls that come together set out one by one. Else none would be sent until all had been prepared.
        async with self._turnstile:
            await asyncio.sleep(0)
        done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        try:
            return await (self._piece if request.continues else self._negotiate)(request, call, done)
        finally:
            done.set_result(None)

    async def _piece(self, request: Request, call: Call, done: asyncio.Future[None]) -> Reply:
        """One that came out empty is asked for again, where another way of asking can help."""
        service, provider = _service(request), provider_named(provider_of(request))
        sent = past_the_stop(request) if service in self._trimming else request
        reply = await self._negotiate(sent, call, done)
        mendings = [request_to_mend(sent, each, provider) for each in replies_of(reply)]
        if mendings and all(mendings) and (mended := mendings[0]) and mended != sent:
            call.retry("the piece added nothing to the message", 0.0)
            again = await self._negotiate(mended, call, done)
            sent, reply = mended, dataclasses.replace(again, usage=reply.usage + again.usage)
        if not white_ending_of(request) or sent != past_the_stop(request):
            return reply
        self._trimming.add(service)
        return for_each_choice(reply, lambda piece: _without_start(piece, white_ending_of(request)))

    async def aclose(self) -> None:
        if self._cancelled:
            calls = "1 call was" if self._cancelled == 1 else f"{self._cancelled} calls were"
            advice = f"{calls} cancelled in flight. The provider may bill more than is counted here."
            self._bus.advise("cancelled calls", advice, code="uncounted-cost")
        await connections.let_go(self)

    async def _negotiate(self, request: Request, call: Call, done: asyncio.Future[None]) -> Reply:
        """Leaves out one extra after another, for as long as the service objects to them."""
        extras, provider = self._extras[_service(request)], provider_named(provider_of(request))
        wanted = extras.wanted(request, provider, call.streamed and self._can_stream(request, call, provider))
        sent, spent = extras.to_send(request, wanted), Usage()
        if self._broken_streams[call.number] >= _MOST_BROKEN_STREAMS:
            sent.discard("stream")
        while True:
            try:
                reply = await self._send(request, call, sent, done)
            except ModelError:
                raise
            except Exception as error:
                self._broken_streams[call.number] += isinstance(error, BrokenStream)
                refusal = service_error_in(error)
                suspect = extras.suspect(request, refusal, sent)
                if request.samples > 1 and refusal.objects_to_choices:
                    if suspect != "stream":
                        raise SharingRefused(str(self._explained(error, request))) from None
                    self._whole_choices.add(_service(request))
                    wanted.remove("stream")  # single requests may still be streamed
                if not suspect:
                    raise self._explained(error, request) from None
                sent.remove(suspect)
                call.retry(f"{request.model} refused {suspect}", 0.0)
                continue
            if "max_tokens" not in sent or not any(map(_lacks_room, replies_of(reply))):
                break
            sent.remove("max_tokens")
            spent = reply.usage
            call.retry("the judge needs more room", 0.0)
        extras.note_success(request, wanted, sent)
        self._answered.add(_service(request))
        reply = dataclasses.replace(self._with_failures_explained(reply, request), usage=spent + reply.usage)
        return for_each_choice(reply, lambda choice: self._unwrapped(choice, request, wanted, sent))

    def _can_stream(self, request: Request, call: Call, provider: Provider) -> bool:
        if request.samples == 1 or request.is_local:
            return True
        # A stream that breaks loses all its choices, so it gets no second try.
        has_failed = self._broken_streams[call.number] or _service(request) in self._whole_choices
        return provider.streams_choices and not has_failed

    async def _send(self, request: Request, call: Call, sent: set[Extra], done: asyncio.Future[None]) -> Reply:
        provider, call.streamed = provider_named(provider_of(request)), "stream" in sent
        outgoing = self.states.restored(request) if "reasoning_content" in sent else request
        outgoing = asking_to_continue(with_extras(outgoing, provider, sent), provider)
        if request.is_local:
            reply = await self._ask_local(request, outgoing, call)
        else:
            reply = await self._ask(await self._cache.marked(outgoing, done), call, is_local=False)
        return for_each_choice(reply, lambda choice: self._tidied(choice, request, call))

    async def _ask_local(self, request: Request, outgoing: Request, call: Call) -> Reply:
        address = await self._local.address(request)
        slots = self._slots.setdefault(address, Slots(address))
        async with slots.place_for(request) as fields:
            outgoing = await self._local.addressed(with_fields(outgoing, fields), call.key)
            reply = await self._ask(outgoing, call, is_local=True)
        slots.note_reply(request, reply)
        return reply

    async def _ask(self, outgoing: Request, call: Call, is_local: bool) -> Reply:
        endpoint = self._endpoint(outgoing, outgoing.parameters, is_local)
        litellm = None if endpoint else await _litellm()
        try:
            if endpoint:
                return await complete_directly(endpoint, outgoing, outgoing.parameters, call)
            return await complete(litellm, outgoing, outgoing.parameters, call)
        except asyncio.CancelledError:
            self._cancelled += 0 if is_local else outgoing.samples  # nobody bills for a local one
            raise

    def _tidied(self, reply: Reply, request: Request, call: Call) -> Reply:
        if request.is_local:
            reply = dataclasses.replace(reply, model=request.model)
        if not request.continues:
            return with_thoughts_apart(reply)
        piece = in_whole_characters(self._echoes.new_piece(reply, request, _service(request), call.streamed))
        piece = piece_with_thoughts_apart(piece, request.thought, request.prefix or "")
        # Only a server that puts the message into its template as it is can go on with a thought.
        can_go_on = provider_named(provider_of(request)).continues == "by parameters" and "gpt-oss" not in request.model
        return piece if can_go_on else dataclasses.replace(piece, thought="")

    def _with_failures_explained(self, reply: Reply, request: Request) -> Reply:
        if not isinstance(reply, Choices):
            return reply
        choices = (self._explained(each, request) if isinstance(each, Exception) else each for each in reply.choices)
        return dataclasses.replace(reply, choices=tuple(choices))

    def _endpoint(self, request: Request, parameters: dict[str, Any], is_local: bool) -> Endpoint | None:
        """None if the call is to go through LiteLLM."""
        if not is_local:
            return endpoint_for(request, parameters) if self._transport == "auto" else None
        endpoint = Endpoint(f"{parameters['api_base']}/chat/completions", parameters["api_key"], "local", "local")
        # LiteLLM would send the server's key to a proxy, and drops the name of the stop that ended a piece.
        must_be_direct = proxy_for(endpoint.url) or (request.continues and parameters.get("stop"))
        return endpoint if self._transport == "auto" or must_be_direct else None

    def _explained(self, error: Exception, request: Request) -> ModelError:
        failure = explain(error, request, request.is_local or _service(request) in self._answered, self._bus.secrets)
        failure.args = self._bus.secrets.hide(failure.args)
        return failure

    def _unwrapped(self, reply: Reply, request: Request, wanted: set[Extra], sent: set[Extra]) -> Reply:
        if request.schema is None or "response_format" not in wanted:
            return reply
        if "response_format" in sent:
            return dataclasses.replace(reply, text=structured.unwrap(reply.text, request.schema))
        advice = f"{request.model} refused structured output, so only the prompt guides the form of its replies."
        self._bus.advise(f"no structured output from {request.model}", advice, code="service-lacks")
        return reply


def _without_start(piece: Reply, start: str) -> Reply:
    return dataclasses.replace(piece, text=piece.text.removeprefix(start))


def _lacks_room(verdict: Reply) -> bool:
    return verdict.finish_reason == "length" and not statement_in(verdict.text, cut_off=True)


def _service(request: Request) -> str:
    return f"{request.model} {request.parameters.get('api_base')}"


async def _litellm() -> Any:
    try:
        return await load_litellm()
    except Exception as error:
        raise SetupError(f"cannot import LiteLLM: {error}", "reinstall ppdl-tui") from None
