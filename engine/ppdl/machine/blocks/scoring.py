"""Definitions that only factors read. Under SMC their calls are no samples, and a vote puts them off."""

from collections.abc import Awaitable, Callable, Iterator
from typing import Any, NamedTuple

from ppdl.language import syntax
from ppdl.language.analysis.needs import snippet_in
from ppdl.language.effects import CHANGING_METHODS
from ppdl.language.formula import Formula
from ppdl.language.syntax import Block, blocks_in, parts_of
from ppdl.machine.copies.copying import Capturing, Wrapping
from ppdl.machine.copies.kinds import is_plain, objects_in
from ppdl.machine.lazy import Lazy, Pending, whole
from ppdl.machine.state import Scope
from ppdl.machine.stepper import drive
from ppdl.machine.strand import Strand

_WITH_EFFECTS = (
    syntax.Command,
    syntax.Agent,
    syntax.Check,
    syntax.Read,
    syntax.Aggregator,
    syntax.Include,
    syntax.Import,
    syntax.Once,
)
_CHANGING_NAMES = ("pdl_rng", "pdl_folder", "pdl_usage", "pdl_scope")
"""Reading one later is not the same as reading it now."""


def run_for_score(strand: Strand, block: Block) -> None:
    strand.push(_ForScore(strand.for_score))
    strand.for_score = True


class _ForScore(NamedTuple):
    was_for_score: bool

    @property
    def drops_context(self) -> bool:
        return True

    async def resume(self, strand: Strand, value: Any) -> Any:
        strand.for_score = self.was_for_score
        return value


def can_be_put_off(strand: Strand, block: Block) -> bool:
    """Only if nobody could tell, but for its value, whether it has run."""
    return block.kind != "function" and _is_harmless(block, strand.scope, set())


def put_off(strand: Strand, block: Block, begin: Callable[[Strand, Block], Awaitable[Any]]) -> Any:
    """Gives a future that runs the block, on the variables as they are now, if something reads it after all."""
    if block.kind in ("if", "match") and not block.label:  # it only chooses among factors
        return ""
    later = strand.inner()
    later.scope, later.outer = strand.runtime.copy(strand.scope), None
    response_name = getattr(block.body, "response_name", None)

    async def work() -> tuple[Any, Any]:
        await job.until_wanted()
        try:
            value = await whole(await drive(later, await begin(later, block)))
            await later.settle()
            return value, await whole(later.scope.get(response_name or ""))
        finally:
            later.release()

    strand.start(work, block.place)
    job = strand.jobs.pop()  # the particle does not wait for it
    copy = strand.runtime.copy
    if response_name:
        strand.scope = strand.scope.plus(response_name, Pending(job, lambda given: copy(given[1])))
    return Pending(job, lambda given: copy(given[0]))


def _is_harmless(block: Block, scope: Scope, seen: set[int]) -> bool:
    """Goes by what the variables really hold, since a name says nothing of what a function or a property does."""
    for inner in blocks_in(block):
        if _may_have_effects(inner):
            return False
        for name, field in _uses_of(inner):
            value = scope.get(name)
            if isinstance(value, dict) and field in value:
                value = value[field]
            if name in _CHANGING_NAMES or not _holds_nothing_that_acts(value, seen):
                return False
    return True


def _may_have_effects(block: Block) -> bool:
    body = block.body
    if (isinstance(body, syntax.Model) and body.agency) or (isinstance(body, syntax.Code) and body.deferred):
        return True
    if isinstance(body, syntax.Code) and not body.pure:
        snippet = snippet_in(body)
        if not snippet or not snippet.is_inert or body.scope:
            return True
    if any(each.target not in ("result", "context") for each in block.contribute or ()):
        return True
    formulas = [part for part in parts_of(block) if isinstance(part, Formula)]
    return isinstance(body, _WITH_EFFECTS) or any(formula.attributes & CHANGING_METHODS for formula in formulas)


def _uses_of(block: Block) -> Iterator[tuple[str, str]]:
    for part in parts_of(block):
        if isinstance(part, Formula):
            yield from part.uses
    if isinstance(block.body, syntax.Get):
        yield block.body.name, ""
    if isinstance(block.body, syntax.Code) and (snippet := snippet_in(block.body)):
        yield from ((name, "") for name in snippet.reads if not block.body.pure or name in _CHANGING_NAMES)


def _holds_nothing_that_acts(value: Any, seen: set[int]) -> bool:
    for each in objects_in(value):
        if id(each) in seen:
            continue
        seen.add(id(each))
        if isinstance(each, Capturing) and each.body:
            is_harmless = _is_harmless(each.body, each.scope, seen)
        elif isinstance(each, Lazy):
            is_harmless = _holds_nothing_that_acts(getattr(each, "value", None), seen)
        else:
            is_harmless = is_plain(type(each)) and not isinstance(each, Wrapping)
        if not is_harmless:
            return False
    return True
