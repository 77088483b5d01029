"""Sends requests to `ppdl-tui serve`, from one client that takes little of the processor."""

import asyncio
import contextlib
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import aiohttp
import psutil

_CROWD = 100
_PROGRAMS = {
    "slow.pdl": "model: openai/150x500\ninput: ${ question }\n",
    "coded.pdl": "- {model: openai/150x500, input: '${ question }', def: reply}\n- code: result = reply.split()[0]\n",
    "quick.pdl": "model: openai/150x0\ninput: ${ question }\n",
    "quick_coded.pdl": "- {model: openai/150x0, input: '${ question }', def: reply}\n- code: result = len(reply)\n",
    "loop.pdl": "code: |\n  while question:\n    pass\n  result = 0\n",
}


@contextlib.contextmanager
def _served() -> Iterator[tuple[str, psutil.Process]]:
    for name, text in _PROGRAMS.items():
        Path(name).write_text(text)
    # With fewer places than calls, the calls would queue for those, whatever the server did.
    command = [Path(sys.executable).with_name("ppdl-tui"), "serve", *_PROGRAMS, "--port", "0", "-w", str(5 * _CROWD)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http\S+", server.stderr.readline())[0], psutil.Process(server.pid)
        finally:
            server.terminate()
            server.communicate()


def _session() -> aiohttp.ClientSession:
    return aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0))


async def _seconds(session: aiohttp.ClientSession, address: str, model: str) -> float:
    began, body = time.perf_counter(), {"model": model, "messages": [{"role": "user", "content": "Say something."}]}
    async with session.post(f"{address}/chat/completions", json=body, raise_for_status=True) as response:
        assert (await response.json())["ppdl"]["usage"]["model_calls"] == 5
    return time.perf_counter() - began


def alone() -> float:
    async def measure(address: str) -> float:
        async with _session() as session:
            return statistics.median([await _seconds(session, address, "slow") for _ in range(9)])

    with _served() as (address, _):
        return asyncio.run(measure(address))


def crowds(model: str) -> tuple[float, float, float]:
    """The first, the median of later ones, and that of those beside a loop."""

    async def crowd(address: str, has_loop: bool = False) -> float:
        async with _session() as session:
            loops = [asyncio.create_task(_seconds(session, address, "loop")) for _ in range(has_loop)]
            await asyncio.sleep(2)
            times = await asyncio.gather(*(_seconds(session, address, model) for _ in range(_CROWD)))
            for loop in loops:
                assert not loop.done()
                loop.cancel()
        return sorted(times)[round(0.95 * _CROWD) - 1]

    with _served() as (address, _):
        first = asyncio.run(crowd(address))
        rounds = [[asyncio.run(crowd(address, has_loop)) for has_loop in (False, True)] for _ in range(5)]
    without, beside = map(statistics.median, zip(*rounds, strict=True))
    return first, without, beside


def memory() -> tuple[float, float]:
    """Of all its processes, with a page that several share counted once."""

    async def send(address: str, count: int, at_once: int = 10) -> None:
        async def in_a_row() -> None:
            for turn in range(count // at_once):
                await _seconds(session, address, "quick_coded" if turn % 2 else "quick")

        async with _session() as session:
            await asyncio.gather(*(in_a_row() for _ in range(at_once)))

    def megabytes(server: psutil.Process) -> float:
        return sum(each.memory_full_info().pss for each in (server, *server.children(recursive=True))) / 2**20

    with _served() as (address, server):
        asyncio.run(send(address, 500))
        early = megabytes(server)
        asyncio.run(send(address, 4500))
        return megabytes(server), early
