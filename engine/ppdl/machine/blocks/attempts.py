"""One try at a block with its `parser` and `spec`, and what `retry`, `expectations` and `fallback` make of it."""

import asyncio
import functools
from typing import Any, NamedTuple

from ppdl.errors import quoted
from ppdl.events.types import ErrorAbsorbed
from ppdl.language.landmarks import caller_at
from ppdl.language.specs import Spec
from ppdl.language.syntax import Block
from ppdl.machine.agents.deferring import Deferred
from ppdl.machine.blocks.expectations import review
from ppdl.machine.blocks.factor import add_score, pause_with
from ppdl.machine.blocks.retries import Retries, retries_of
from ppdl.machine.failures import ProgramError, failure_of
from ppdl.machine.gates import before_effect
from ppdl.machine.lazy import Lazy
from ppdl.machine.specs import spec_for
from ppdl.machine.state import Context, Link, Scope
from ppdl.machine.stepper import HANDLERS, Failed
from ppdl.machine.strand import Strand
from ppdl.models.request import ModelError


async def attempt(strand: Strand, block: Block) -> Any:
    if block.parser or block.spec:
        strand.push(_Check(block, await spec_for(strand, block.spec, block.at("spec")), parse=True))
    if strand.attempt and not strand.nesting:
        strand.push(_Body(block))
        return None
    return await HANDLERS[type(block.body)](strand, block, block.body)


class _Body(NamedTuple):
    """Gives the body a step of its own, so that a pause before its sample does not repeat what led up to it."""

    block: Block

    async def resume(self, strand: Strand, value: Any) -> Any:
        return await HANDLERS[type(self.block.body)](strand, self.block, self.block.body)

    def costly(self) -> bool:
        return self.block.costly


class _Check(NamedTuple):
    block: Block
    spec: Spec | None
    parse: bool

    async def resume(self, strand: Strand, value: Any) -> Any:
        strand.place = self.block.place
        check = functools.partial(_checked, self.block, self.spec, self.parse)
        return strand.derive(value, check) if isinstance(value, Lazy) else check(value)


def _checked(block: Block, spec: Spec | None, parse: bool, value: Any) -> Any:
    text = value
    if parse and block.parser:
        value = caller_at(block.at("parser"))(block.parser.parse, value)
    if spec and (reason := spec.mismatch(value)):
        source = "" if text is value else f"; the text was {quoted(text, 200)}"
        raise block.at("spec").error(f"the result does not meet its spec: {reason}{source}")
    return value


async def guarded(strand: Strand, block: Block) -> Any:
    retries = await retries_of(strand, block)
    state = strand.scope, strand.context, strand.role, strand.link, strand.for_score
    guard = _Guard(block, retries, 0, strand.guard + 1, *state, strand.volatile, strand.deferred)
    return await guard.begin(strand)


class _Guard(NamedTuple):
    block: Block
    retries: Retries
    tried: int
    level: int
    scope: Scope
    context: Context
    role: str
    link: Link | None
    for_score: bool
    volatile: tuple[str, ...]
    deferred: tuple[Deferred, ...]

    async def begin(self, strand: Strand) -> Any:
        self._restore(strand)
        strand.guard = self.level
        strand.push(self)
        return await attempt(strand, self.block)

    def catches(self, error: ProgramError) -> bool:
        return error.guard is None or error.guard >= self.level

    async def resume(self, strand: Strand, value: Any) -> Any:
        if type(value) is Failed:
            return await self._recover(strand, value.error)
        strand.place = self.block.place
        may_retry = self.retries.allow(self.tried)
        try:
            await strand.settle(self.level)
            scores, instructions = await review(strand, self.block, value, may_retry)
        except Exception as exception:
            error = failure_of(exception, strand.place, self.link)
            if not self.catches(error):
                raise
            return await self._recover(strand, error)
        if instructions and may_retry:
            return await self._again(strand, instructions)
        strand.guard = self.level - 1
        if not scores or not strand.runtime.scoring:
            return value
        await before_effect(strand)
        for score in scores:
            add_score(strand, score, self.block.at("expectations"), "expectation")
        return pause_with(strand, value)

    def costly(self) -> bool:
        # A fallback or a further try runs only after a failure, and no resampling can steer that.
        return bool(self.block.expectations)

    def _restore(self, strand: Strand) -> None:
        strand.scope, strand.context, strand.role, strand.link = self.scope, self.context, self.role, self.link
        strand.place, strand.guard, strand.for_score = self.block.place, self.level - 1, self.for_score
        strand.volatile, strand.deferred = self.volatile, self.deferred

    async def _recover(self, strand: Strand, error: ProgramError) -> Any:
        if self.retries.exceptions or self.block.trace_errors:
            error = await self._first_failure(strand, error)
        strand.release(self.level)
        self._restore(strand)
        if self.retries.allow(self.tried) and self.retries.cover(error.cause):
            strand.emit(ErrorAbsorbed, problem=error.problem, by="retry")
            await asyncio.sleep(self.retries.delay_before(self.tried))
            trace = [f"The last try failed: {error.problem.message}"] if self.block.trace_errors else []
            return await self._again(strand, trace)
        if not self.block.fallback:
            raise error.routed_to(None)
        strand.emit(
            ErrorAbsorbed, problem=error.problem, by="fallback", from_provider=isinstance(error.cause, ModelError)
        )
        strand.runtime.note_absorbed(error)
        strand.identity.fell_back_at |= {error.problem.position}
        if spec := await spec_for(strand, self.block.spec, self.block.at("spec")):
            strand.push(_Check(self.block, spec, parse=False))
        return self.block.fallback

    async def _first_failure(self, strand: Strand, seen: ProgramError) -> ProgramError:
        """Where it matters which error it was. The one that was seen may have overtaken an earlier call's."""
        for job in [job for job in strand.jobs if job.guard >= self.level]:
            try:
                await job.result()
            except ProgramError as failure:
                return failure
        return seen

    async def _again(self, strand: Strand, notes: list[str]) -> Any:
        context = self.context.plus({"role": "user", "content": note} for note in notes)
        return await self._replace(tried=self.tried + 1, context=context).begin(strand)
