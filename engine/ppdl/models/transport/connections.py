"""Keeps connections open between calls, and closes them when nobody needs them."""

import asyncio
import contextlib
import importlib
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Any

from ppdl.models.transport.litellm_import import loaded_litellm

if TYPE_CHECKING:
    import aiohttp

_sessions: dict[asyncio.AbstractEventLoop, "aiohttp.ClientSession"] = {}
# Our connections belong to an event loop and LiteLLM's to the process, so the last to let go of them closes them.
_holders: dict[object, asyncio.AbstractEventLoop] = {}


@contextlib.asynccontextmanager
async def connections_kept() -> AsyncIterator[None]:
    """For many runs in a row."""
    hold(holder := object())
    try:
        yield
    finally:
        await let_go(holder)


def hold(holder: object) -> None:
    _holders[holder] = asyncio.get_running_loop()


async def let_go(holder: object) -> None:
    if loop := _holders.pop(holder, None):
        if loop not in list(_holders.values()):
            await _close_session()
        if not _holders and (litellm := loaded_litellm()):
            await _close_those_of(litellm)


async def _close_those_of(litellm: Any) -> None:
    """Whatever LiteLLM leaves open complains on standard error once the loop is gone."""
    # Neither is a documented part of LiteLLM. Without them, it is left to complain.
    with contextlib.suppress(Exception):
        from litellm.litellm_core_utils.logging_worker import GLOBAL_LOGGING_WORKER

        async with asyncio.timeout(1):
            await asyncio.sleep(0)
            await GLOBAL_LOGGING_WORKER.flush()
            await GLOBAL_LOGGING_WORKER.stop()
    with contextlib.suppress(AttributeError):
        clients = litellm.in_memory_llm_clients_cache
        for client in list(clients.cache_dict.values()):
            with contextlib.suppress(Exception):
                await client.close()
        clients.flush_cache()


async def _close_session() -> None:
    if ours := _sessions.pop(asyncio.get_running_loop(), None):
        await ours.close()


def import_aiohttp() -> Any:
    """It takes a fifth of a second, which a run that calls no server need not pay."""
    return importlib.import_module("aiohttp")


def session() -> "aiohttp.ClientSession":
    loop = asyncio.get_running_loop()
    if loop not in _sessions:
        aiohttp = import_aiohttp()
        _sessions[loop] = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0), cookie_jar=aiohttp.DummyCookieJar()
        )
    return _sessions[loop]
