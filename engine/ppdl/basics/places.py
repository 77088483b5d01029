"""A limit on processes, under which one that only waits gives way to one that has work."""

import asyncio
from typing import Protocol

_BYTES_EACH = 200 * 2**20
"""About twice what an agent on a framework takes."""


class Holder(Protocol):
    @property
    def can_give_way(self) -> bool: ...

    def stop(self) -> None:
        """It leaves its place once its process has gone."""


class Places:
    def __init__(self, count: int | None = None) -> None:
        """Without a count, as many as fit into half of the free memory."""
        self._count = count
        self._holders: list[Holder] = []
        self._turn = asyncio.Lock()
        self._changed = asyncio.Event()

    async def take(self, holder: Holder) -> None:
        self._count = self._count or _count_that_fits()
        async with self._turn:
            stopped = None
            while len(self._holders) >= self._count:
                if stopped not in self._holders:
                    stopped = next((each for each in reversed(self._holders) if each.can_give_way), None)
                    if stopped:
                        stopped.stop()
                self._changed.clear()
                await self._changed.wait()
            self._holders.append(holder)

    def leave(self, holder: Holder) -> None:
        if holder in self._holders:
            self._holders.remove(holder)
        self.look_again()

    def look_again(self) -> None:
        self._changed.set()


def _count_that_fits() -> int:
    import psutil

    return max(1, int(psutil.virtual_memory().available / 2 / _BYTES_EACH))
