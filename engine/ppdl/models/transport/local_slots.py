"""Keeps the particles' conversations in the cache of a local server.

llama.cpp remembers one conversation in each slot. It writes the further choices of a request in its lowest free
slots, and empties those afterwards. So the lower half of the slots is for these and for judges, the upper half keeps
conversations, and a prompt that was shared is copied there before its particles go on in different ways.
"""

import asyncio
import contextlib
import uuid
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.events.types import Reply
from ppdl.models.local.servers import Address
from ppdl.models.request import Request
from ppdl.models.services.choices import Choices
from ppdl.models.services.continuation import DEBUGGING_FIELDS
from ppdl.models.services.providers import LOCAL_CALLS
from ppdl.models.transport import connections

_LONGEST_SECONDS = 30


@dataclass(frozen=True, slots=True)
class _Fork:
    """A shared request, of which one slot still has the prompt."""

    messages: tuple[dict[str, Any], ...]
    """What the conversations that go on from it start with."""
    samples: int


class Slots:
    """Those of one server. Other processes may use it too, so all of this may miss, which costs only time."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._forks: dict[int, _Fork] = {}
        self._copying = asyncio.Lock()
        self._places = asyncio.Semaphore(LOCAL_CALLS)
        self._of_judges: set[int] = set()

    @contextlib.asynccontextmanager
    async def place_for(self, request: Request) -> AsyncIterator[dict[str, Any]]:
        """Gives the fields to add to the request."""
        async with self._places:
            if request.purpose == "model":
                await self._copy_prompts_of(request)
                yield DEBUGGING_FIELDS if request.samples > 1 else {}
                return
            slot = min(set(range(LOCAL_CALLS)) - self._of_judges)
            self._of_judges.add(slot)
            try:
                yield {"id_slot": slot}
            finally:
                self._of_judges.remove(slot)

    def note_reply(self, request: Request, reply: Reply) -> None:
        if isinstance(reply, Choices) and reply.slot is not None:
            messages = request.messages if request.prefix is None else request.messages[:-1]
            self._forks[reply.slot] = _Fork(messages, request.samples)

    async def _copy_prompts_of(self, request: Request) -> None:
        async with self._copying:
            due = {slot: fork for slot, fork in self._forks.items() if _goes_on_from(fork, request)}
            for slot in due:
                del self._forks[slot]
            if due and self._address.folder:
                with contextlib.suppress(connections.import_aiohttp().ClientError, TimeoutError):
                    await asyncio.wait_for(self._spread(due), _LONGEST_SECONDS)

    async def _spread(self, forks: dict[int, _Fork]) -> None:
        """Into the slots that have gone unused the longest."""
        last_tasks = {s["id"]: s.get("id_task", -1) for s in await self._ask("GET", "") if not s["is_processing"]}
        unused = [slot for slot in last_tasks if slot >= LOCAL_CALLS and slot not in forks]
        unused.sort(key=lambda slot: last_tasks[slot])
        for source, fork in forks.items():
            targets, unused = unused[: fork.samples - 1], unused[fork.samples - 1 :]
            if targets and source in last_tasks:
                await self._copy(source, targets)

    async def _copy(self, source: int, targets: list[int]) -> None:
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


def _goes_on_from(fork: _Fork, request: Request) -> bool:
    return request.messages[: len(fork.messages)] == fork.messages
