"""Calls real model services, and learns during a run which optional features each one refuses."""

import asyncio
import contextlib
import dataclasses
import re
from collections.abc import AsyncIterator
from typing import Any

from ppdl.events.bus import Bus
from ppdl.events.types import Reply
from ppdl.models import structured
from ppdl.models.completions import complete
from ppdl.models.direct import close_connections, complete_directly
from ppdl.models.endpoints import endpoint_for
from ppdl.models.failures import explain, is_too_long, status_of
from ppdl.models.loading import load_litellm, loaded_litellm
from ppdl.models.request import Request, SetupError
from ppdl.models.transcript import Call

_SCHEMA = ("response_format",)
_LOGPROBS = ("logprobs", "top_logprobs")
_THINKING = re.compile(r"<(?:think|thinking)>(.*?)</(?:think|thinking)>(.*)", re.DOTALL)
# Our connections belong to an event loop and LiteLLM's to the process, so the last to let go of them closes them.
_holders: dict[object, asyncio.AbstractEventLoop] = {}


class Services:
    def __init__(self, bus: Bus, transport: str = "auto") -> None:
        self._bus = bus
        self._transport = transport
        self._answered: set[str] = set()
        self._refused: dict[str, set[str]] = {}

    async def answer(self, request: Request, call: Call) -> Reply:
        _hold(self)
        service = f"{request.model} {request.parameters.get('api_base')}"
        refused = self._refused.setdefault(service, set())
        parameters, optional = _parameters(request)
        left_out = refused & optional
        while True:
            sent = {name: value for name, value in parameters.items() if name not in left_out}
            endpoint = endpoint_for(request, sent) if self._transport == "auto" else None
            litellm = None if endpoint else await _litellm()
            try:
                if endpoint:
                    reply = _thoughts_apart(await complete_directly(endpoint, request, sent, call))
                else:
                    reply = _thoughts_apart(await complete(litellm, request, sent, call))
                break
            except Exception as error:
                suspects = set(_suspects(error, optional - left_out))
                if not suspects:
                    failure = explain(error, request, service in self._answered, self._bus.secrets)
                    failure.args = self._bus.secrets.hide(failure.args)
                    raise failure from None
            left_out |= suspects
            call.retry(f"{request.model} refused {' and '.join(sorted(suspects))}", 0.0)
        # Only now is it known that leaving them out helps.
        refused |= left_out
        self._answered.add(service)
        if "response_format" in left_out:
            advice = f"{request.model} refused structured output, so only the prompt guides the form of its replies."
            self._bus.advise(f"no structured output from {request.model}", advice)
        elif request.schema is not None and "response_format" in optional:
            return dataclasses.replace(reply, text=structured.unwrap(reply.text, request.schema))
        return reply

    async def aclose(self) -> None:
        await _let_go(self)


async def _litellm() -> Any:
    try:
        return await load_litellm()
    except Exception as error:
        raise SetupError(f"cannot import LiteLLM: {error}", "reinstall ppdl-tui") from None


def _thoughts_apart(reply: Reply) -> Reply:
    """LiteLLM does this only for a reply that comes whole, and watching must not change a result."""
    thinking = None if reply.reasoning else _THINKING.match(reply.text)
    return dataclasses.replace(reply, reasoning=thinking[1], text=thinking[2]) if thinking else reply


@contextlib.asynccontextmanager
async def connections_kept() -> AsyncIterator[None]:
    """For many runs in a row."""
    _hold(holder := object())
    try:
        yield
    finally:
        await _let_go(holder)


def _hold(holder: object) -> None:
    _holders[holder] = asyncio.get_running_loop()


async def _let_go(holder: object) -> None:
    if loop := _holders.pop(holder, None):
        if loop not in list(_holders.values()):
            await close_connections()
        if not _holders and (litellm := loaded_litellm()):
            await _close_those_of(litellm)


def _parameters(request: Request) -> tuple[dict[str, Any], set[str]]:
    """What to send, and which of it the call can do without."""
    parameters = {name: value for name, value in request.parameters.items() if name != "guided_json"}
    optional = set(_LOGPROBS) if request.purpose == "judge" else set()
    if request.schema is not None and "response_format" not in parameters:
        parameters["response_format"] = structured.response_format(request.schema)
        optional.update(_SCHEMA)
    return parameters, optional


def _suspects(error: Exception, optional: set[str]) -> tuple[str, ...]:
    status = status_of(error)
    if optional.issuperset(_LOGPROBS) and status in (400, 403, 422, 500, 501) and "logprob" in str(error).lower():
        return _LOGPROBS
    # llama-cpp-python refuses a schema with a bare HTTP 500. LiteLLM gives a lost connection that status too.
    refusal = status in (400, 422, 500, 501) and "connect" not in str(error).lower()
    if optional.issuperset(_SCHEMA) and refusal and not is_too_long(error):
        return _SCHEMA
    return ()


async def _close_those_of(litellm: Any) -> None:
    """Whatever LiteLLM leaves open complains on standard error once the loop is gone."""
    from litellm.litellm_core_utils.logging_worker import GLOBAL_LOGGING_WORKER

    with contextlib.suppress(Exception):
        async with asyncio.timeout(1):
            await asyncio.sleep(0)
            await GLOBAL_LOGGING_WORKER.flush()
            await GLOBAL_LOGGING_WORKER.stop()
    clients = litellm.in_memory_llm_clients_cache
    for client in list(clients.cache_dict.values()):
        with contextlib.suppress(Exception):
            await client.close()
    clients.flush_cache()
