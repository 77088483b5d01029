"""Blocks that run their children in order: `text`, `lastOf`, `array`, `object` and `sequence`."""

from typing import Any, NamedTuple

from ppdl.language.syntax import Block, Series
from ppdl.machine.blocks.joins import joined, kept, set_aside
from ppdl.machine.lazy import gathered
from ppdl.machine.state import Context
from ppdl.machine.stepper import runs
from ppdl.machine.strand import Strand


@runs(Series)
async def series(strand: Strand, block: Block, body: Series) -> Any:
    return await _Next(block, body, 0, (), strand.context, strand.context).go_on(strand)


class _Next(NamedTuple):
    block: Block
    body: Series
    at: int
    results: tuple[Any, ...]
    start: Context
    collected: Context

    async def go_on(self, strand: Strand) -> Any:
        body = self.body
        if self.at < len(body.items):
            strand.push(self)
            return body.items[self.at]
        strand.place = self.block.place
        if self.block.independent:
            strand.context = self.collected
        if body.keys is not None:
            return gathered(dict(zip(body.keys, self.results, strict=True)))
        return await joined(strand, body.join, list(self.results))

    async def resume(self, strand: Strand, value: Any) -> Any:
        block, body, at, results, start, collected = self
        results = (value,) if body.join.form == "lastOf" else (*results, kept(strand, body.join, value))
        if block.independent:
            collected = set_aside(strand, start, collected)
        return await _Next(block, body, at + 1, results, start, collected).go_on(strand)

    def costly(self) -> bool:
        return any(item.costly for item in self.body.items[self.at + 1 :])
