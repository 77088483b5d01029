"""Values that are still on their way. A plain list or dict never holds one; a `Partial` may."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any


class Job:
    """Work that all copies of a particle share. It is cancelled when the last of them lets go."""

    __slots__ = ("guard", "holders", "task")

    def __init__(self, work: Coroutine[Any, Any, Any], guard: int) -> None:
        self.task = asyncio.create_task(work)
        # A dropped particle never reads its failures, and asyncio would complain of that.
        self.task.add_done_callback(lambda task: task.cancelled() or task.exception())
        self.guard = guard
        self.holders = 1

    async def result(self) -> Any:
        if not self.task.done():
            await asyncio.wait([self.task])  # unlike a plain await, this leaves the task to its other holders
        return self.task.result()

    def release(self) -> None:
        self.holders -= 1
        if not self.holders:
            self.task.cancel()


class Lazy:
    __slots__ = ("value",)
    value: Any

    async def outline(self) -> Any:
        return self.value

    async def whole(self) -> Any:
        return await self.outline()


class Pending(Lazy):
    """One particle's view of a job's result. `take` gives a value that is this particle's own."""

    __slots__ = ("job", "ready", "take")

    def __init__(self, job: Job, take: Callable[[Any], Any]) -> None:
        self.job = job
        self.take = take
        self.ready = False

    async def outline(self) -> Any:
        result = await self.job.result()
        if not self.ready:
            self.value, self.ready = self.take(result), True
        return self.value


class Partial(Lazy):
    """A list or dict with lazy cells. They are filled in place, so two names for it stay one list."""

    __slots__ = ("ready",)

    def __init__(self, cells: list[Any] | dict[Any, Any]) -> None:
        self.value = cells
        self.ready = False

    async def whole(self) -> Any:
        cells = self.value
        if not self.ready:
            for key, cell in list(cells.items() if isinstance(cells, dict) else enumerate(cells)):
                if isinstance(cell, Lazy):
                    cells[key] = await cell.whole()
            self.ready = True
        return cells


def gathered(cells: list[Any] | dict[Any, Any]) -> Any:
    """A list or dict of block results, marked as partial if it has to be."""
    items = cells.values() if isinstance(cells, dict) else cells
    return Partial(cells) if any(isinstance(item, Lazy) for item in items) else cells


async def whole(value: Any) -> Any:
    return await value.whole() if isinstance(value, Lazy) else value


async def outline(value: Any) -> Any:
    return await value.outline() if isinstance(value, Lazy) else value
