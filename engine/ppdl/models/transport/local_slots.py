"""Gives the particles of a shared request their prompt back, when they go on in different ways.

llama.cpp writes each choice in a slot of its own, and then empties all of them but the first. Without a copy, only
one of the next requests would find the prompt in the cache.
"""

import asyncio
import contextlib
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.models.local.servers import Address
from ppdl.models.request import Request
from ppdl.models.transport import connections

_LONGEST_SECONDS = 30


@dataclass(slots=True)
class _Fork:
    """A shared request, as the server left it."""

    messages: tuple[dict[str, Any], ...]
    """What the conversations that go on from it start with."""
    kept: int
    emptied: set[int]


class Slots:
    """Those of one server. Others may use it too, so all of this may miss, which costs only time."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._forks: list[_Fork] = []
        self._copying = asyncio.Lock()

    def note_shared(self, request: Request, slots: Sequence[int]) -> None:
        """`slots` wrote its choices, in their order."""
        for fork in self._forks:
            fork.emptied -= set(slots)
        self._forks = [fork for fork in self._forks if fork.emptied and fork.kept not in slots]
        messages = request.messages if request.prefix is None else request.messages[:-1]
        self._forks.append(_Fork(messages, slots[0], set(slots[1:])))

    async def prepare_for(self, request: Request) -> None:
        """Nothing is copied until a conversation does go on."""
        async with self._copying:
            due = [fork for fork in self._forks if request.messages[: len(fork.messages)] == fork.messages]
            if not due or not self._address.folder:
                return
            self._forks = [fork for fork in self._forks if fork not in due]
            with contextlib.suppress(connections.import_aiohttp().ClientError, TimeoutError):
                async with asyncio.timeout(_LONGEST_SECONDS):
                    idle = {slot["id"] for slot in await self._ask("GET", "") if not slot["is_processing"]}
                    for fork in due:
                        if fork.kept in idle and fork.emptied & idle:
                            await self._copy(fork.kept, fork.emptied & idle)

    async def _copy(self, source: int, targets: set[int]) -> None:
        file = Path(self._address.folder, uuid.uuid4().hex)
        try:
            await self._ask("POST", f"/{source}?action=save", {"filename": file.name})
            for target in targets:  # it fails once the context is full
                await self._ask("POST", f"/{target}?action=restore", {"filename": file.name})
        finally:
            with contextlib.suppress(OSError):
                file.unlink()

    async def _ask(self, method: str, path: str, body: dict[str, str] | None = None) -> Any:
        url, headers = f"{self._address.url}/slots{path}", {"Authorization": f"Bearer {self._address.key}"}
        async with connections.session().request(method, url, json=body, headers=headers) as response:
            response.raise_for_status()
            return await response.json()
