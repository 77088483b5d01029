"""The `repeat` and `map` blocks."""

import asyncio
import math
from collections.abc import Collection
from typing import Any, NamedTuple

from ppdl.errors import quoted
from ppdl.language.expressions import Expression
from ppdl.language.operations import in_order
from ppdl.language.syntax import Block, Iteration, Map, Repeat
from ppdl.machine.blocks.joins import joined, kept, set_aside
from ppdl.machine.copies.copying import shareable
from ppdl.machine.expressions import evaluate
from ppdl.machine.state import Context, Scope
from ppdl.machine.stepper import drive, runs
from ppdl.machine.strand import Strand


class _Results:
    """A loop's results, linked from the last. They are snapshots, so all copies of a particle can share them."""

    __slots__ = ("before", "folder", "last")

    def __init__(self, before: "_Results | None", last: Any, folder: str) -> None:
        self.before = before
        self.last = last
        self.folder = folder
        """The `pdl_folder` of the particle that made it, into which paths in it lead."""


class _Items:
    """A list to loop over that holds nothing of one particle's, and that a copy therefore need not walk."""

    def __init__(self, items: tuple[Any, ...]) -> None:
        self._items = items

    def __getitem__(self, index: int) -> Any:
        return self._items[index]


class _Plan(NamedTuple):
    block: Block
    lists: tuple[tuple[str, Any], ...]
    limit: float

    def scope_for(self, scope: Scope, index: int) -> Scope:
        return Scope({**scope, **{name: items[index] for name, items in self.lists}}) if self.lists else scope


async def _plan(strand: Strand, block: Block, body: Iteration) -> _Plan:
    lists: dict[str, Any] = {}
    for name, expression in body.lists.items():
        items = await evaluate(strand, expression)
        if not isinstance(items, Collection):
            raise block.at("for").error(f'"for" takes lists, but "{name}" is {quoted(items)}')
        lists[name] = tuple(in_order(items))
    if len(set(map(len, lists.values()))) > 1:
        lengths = ", ".join(f'"{name}" has {len(items)}' for name, items in lists.items())
        raise block.at("for").error(f'the lists under "for" differ in length: {lengths}')
    limit = min([await count_in(strand, block, "maxIterations", body.limit), *map(len, lists.values())])
    for name, items in lists.items():
        if shareable(items) and not strand.identity.folder:  # a path into the folder must follow a copy
            lists[name] = _Items(items)
    return _Plan(block, tuple(lists.items()), limit)


async def count_in(strand: Strand, block: Block, field: str, expression: Expression | None) -> float:
    count = await evaluate(strand, expression)
    if count is None:
        return math.inf
    if type(count) is not int and not (type(count) is float and count.is_integer()):
        raise block.at(field).error(f'"{field}" must be a whole number, not {quoted(count)}')
    return int(count)


@runs(Repeat)
async def repeat(strand: Strand, block: Block, body: Repeat) -> Any:
    return await _Again(await _plan(strand, block, body), body, 0, None, strand.context, strand.context).go_on(strand)


class _Again(NamedTuple):
    plan: _Plan
    body: Repeat
    at: int
    results: Any
    """The last value under `as: lastOf`, and otherwise `_Results`."""
    start: Context
    collected: Context

    async def go_on(self, strand: Strand) -> Any:
        body = self.body
        if body.index:
            strand.scope = strand.scope.plus(body.index, self.at)
        if self.at >= self.plan.limit or (body.while_ and not await evaluate(strand, body.while_)):
            return await self._finish(strand)
        strand.scope = self.plan.scope_for(strand.scope, self.at)
        strand.push(self)
        return body.body

    async def resume(self, strand: Strand, value: Any) -> Any:
        plan, body, at, results, start, collected = self
        strand.place = plan.block.place
        if body.join.form != "lastOf":
            value = _Results(results, strand.runtime.copy(kept(strand, body.join, value)), strand.identity.folder)
        over = body.until and await evaluate(strand, body.until)
        if plan.block.independent:
            collected = set_aside(strand, start, collected)
        following = _Again(plan, body, at + 1, value, start, collected)
        return await (following._finish(strand) if over else following.go_on(strand))

    async def _finish(self, strand: Strand) -> Any:
        if self.plan.block.independent:
            strand.context = self.collected
        if self.body.join.form == "lastOf":
            return self.results
        values, results = [], self.results
        while results:
            value, folder = results.last, strand.identity.folder
            if results.folder and results.folder != folder:
                value = strand.runtime.copier((results.folder, folder)).value(value)
            values.append(value)
            results = results.before
        values.reverse()
        return await joined(strand, self.body.join, strand.runtime.copy(values))

    def costly(self) -> bool:
        return self.body.body.costly and self.at + 1 < self.plan.limit


@runs(Map)
async def map_(strand: Strand, block: Block, body: Map) -> Any:
    plan = await _plan(strand, block, body)
    workers = await count_in(strand, block, "maxWorkers", body.workers)
    if plan.limit == math.inf or workers < 1:
        raise block.place.error('a "map" block needs a number of iterations, and at least one worker')
    strand.works_on(block)
    places = asyncio.Semaphore(int(min(workers, max(plan.limit, 1))))
    tasks: list[asyncio.Task[Any]] = []
    strands = [strand.in_lane(index, tasks) for index in range(int(plan.limit))]

    async def iterate(index: int, inner: Strand) -> Any:
        async with places:
            try:
                value = await drive(inner, body.body)
                if body.workers:
                    await inner.settle()  # or the limit would not hold for its model calls
            except Exception:
                for later in tasks[index + 1 :]:
                    later.cancel()
                raise
            return value

    for index, inner in enumerate(strands):
        inner.scope = plan.scope_for(strand.scope.plus(body.index, index) if body.index else strand.scope, index)
        tasks.append(strand.spawn(iterate(index, inner)))
    return await joined(strand, body.join, await collect_lanes(strand, strands, tasks))


async def collect_lanes(strand: Strand, strands: list[Strand], tasks: list[asyncio.Task[Any]]) -> list[Any]:
    """Takes the iterations in order, so that timing decides neither the failure seen nor the factors kept."""
    values = []
    try:
        for inner, task in zip(strands, tasks, strict=True):
            try:
                values.append(await task)
            finally:
                if inner.score and not task.cancelled():
                    await strand.catch_up(least_guard=1)  # had an earlier iteration failed, this one would not count
                    strand.score += inner.score
            strand.deferred += inner.deferred
            strand.jobs += inner.jobs
            inner.jobs = []
    finally:
        for inner, task in zip(strands, tasks, strict=True):
            task.cancel()
            inner.release()
    return values
