"""What the foreign agents of one run share: the endpoint, and the places for their processes."""

import asyncio
import contextlib
import importlib
from typing import TYPE_CHECKING

from ppdl.basics.places import Places
from ppdl.machine.copies.scratch import Scratch
from ppdl.machine.foreign.process import AgentProcess

if TYPE_CHECKING:
    from ppdl.endpoint.server import Endpoint

_WAIT_FOR_OTHERS_SECONDS = 1.5


class Host:
    def __init__(self, places: Places, scratch: Scratch, is_sandboxed: bool) -> None:
        self.places = places
        self._scratch = scratch
        self.socket_file = scratch.path_for("endpoint") if is_sandboxed else None
        self._endpoint: Endpoint | None = None
        self._starting = asyncio.Lock()
        self._processes: list[AgentProcess] = []

    async def new_process(self, particle: int) -> AgentProcess:
        """It has no place yet."""
        async with self._starting:
            if self._endpoint is None:
                server = await asyncio.to_thread(importlib.import_module, "ppdl.endpoint.server")
                self._endpoint = server.Endpoint()
                await self._endpoint.start(self.socket_file)
        self._processes = [each for each in self._processes if each.status is None]
        self._processes.append(AgentProcess(self._endpoint, self.places, self._scratch, particle))
        return self._processes[-1]

    async def wait_for_first_requests(self) -> None:
        """Processes that start together ask the same a little apart, and would each pay for the prompt."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_WAIT_FOR_OTHERS_SECONDS):
                for process in [each for each in self._processes if each.gone]:
                    await process.has_begun.wait()

    async def aclose(self) -> None:
        for process in self._processes:
            process.stop()
        if living := [process.gone for process in self._processes if process.gone]:
            await asyncio.wait(living)
        if self._endpoint:
            await self._endpoint.aclose()
