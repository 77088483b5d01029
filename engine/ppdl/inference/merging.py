"""Carries out `--merge` and `--merge-by` for a run, with the calls and the user's code that this may take."""

import asyncio
import importlib.util
import inspect
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ppdl.basics.notes import result_text
from ppdl.basics.tool_calls import calls_in, meaning_of_calls, words_in
from ppdl.basics.values import as_text
from ppdl.errors import PdlError, needs_extra, shorten
from ppdl.inference.conclusion import Groups, Merged
from ppdl.inference.distribution import AnswerNumbers, Sample, groups_by_proposal
from ppdl.inference.grouping import Form, Grouped, forms_of, grouping
from ppdl.language.formula import option_formula
from ppdl.language.source import Place
from ppdl.machine.expressions import evaluate
from ppdl.machine.failures import failure_of
from ppdl.machine.particle import Particle
from ppdl.machine.python.own_modules import function_with_neighbours
from ppdl.machine.runtime import Runtime
from ppdl.machine.stdlib import llm_as_judge
from ppdl.machine.strand import Strand, strand_of_the_run
from ppdl.machine.threads import Visit
from ppdl.models.request import BudgetSpent
from ppdl.report import Usage
from ppdl.settings import MERGES, Settings

_LONGEST_ASKED = 4000


class Merger:
    """Raises PdlError, before anything is paid for, if the options are wrong."""

    def __init__(self, settings: Settings, folder: Path) -> None:
        self._name, self._merges, self._reads_messages = settings.merge, settings.merges, settings.merge_calls
        self._by = option_formula("--merge-by", settings.merge_by) if settings.merge_by else None
        self._key: Callable[[Any], Any] = lambda result: result
        self._same: Callable[[Any, Any], Any] | None = None
        if self._name == "math" and not importlib.util.find_spec("math_verify"):
            raise needs_extra("--merge math", "math")
        if self._name == "diff" and not settings.workspace:
            raise PdlError("--merge diff needs --workspace")
        self._is_of_proposals = settings.merge_traits.is_of_proposals
        if self._is_of_proposals:
            pass
        elif self._name in MERGES:  # most runs need none of its readers, which take long to import
            from ppdl.inference.meanings import KEYS

            self._key = KEYS[self._name]
        elif self._name:
            function, _ = function_with_neighbours(self._name, "merge", folder)
            self._key, self._same = (self._key, function) if _takes_a_pair(function) else (function, None)
        self.paid = Usage()
        """To the judge."""
        self._uncompared = 0
        self._particles = 0
        self._results: dict[Particle, Any] = {}
        self._numbers = AnswerNumbers()
        self._keys: dict[int, Any] = {}
        """By a result's number, so that each is read once."""
        self._verdicts: dict[tuple[str, ...], bool] = {}

    @property
    def warnings(self) -> list[str]:
        calls = self.paid.model_calls
        cost = f"Merging by the judge took {calls} calls and {self.paid.tokens:,} tokens"
        if self._uncompared:
            return [
                f"{cost}, and stopped once the leader could not change. {self._uncompared} forms stand alone without "
                "having been compared with all others, so an answer's share may be larger than it is shown."
            ]
        return [f"{cost}. It needs a call for each pair of forms that differ."] if calls > 2 * self._particles else []

    async def groups(self, particles: Sequence[Particle]) -> Groups | None:
        """Of finished particles with some weight. None if results merge only when they are equal."""
        if not particles or not self._merges:
            return None
        if self._name and self._is_of_proposals:
            proposed = (Sample(p.position, None, 0, None, None, p.proposal.actions, p.proposal.diff) for p in particles)
            return groups_by_proposal(self._name, proposed)
        calls = {p: meaning_of_calls(p.result) for p in particles if self._reads_messages and calls_in(p.result)}
        groups = await self._by_meaning([particle for particle in particles if particle not in calls])
        numbers = AnswerNumbers()
        groups.update({particle.position: -1 - numbers.of(meant) for particle, meant in calls.items()})
        return groups

    async def _by_meaning(self, particles: Sequence[Particle]) -> Merged:
        if not (particles and (self._name or self._by)):
            numbers = AnswerNumbers()
            return Merged({particle.position: numbers.of(words_in(particle.result)) for particle in particles})
        strand = strand_of_the_run(particles[0].strand.runtime, particles[0].strand.place)
        new = [particle for particle in particles if particle not in self._results]
        results = await asyncio.gather(*(particle.strand.spawn(self._result_of(particle)) for particle in new))
        self._results |= zip(new, results, strict=True)
        samples = [
            Sample(p.position, self._results[p], p.weight, self._numbers.of(self._results[p])) for p in particles
        ]
        keys = [await self._key_of(strand, sample.result) for sample in samples]
        self._particles = len(samples)
        grouped = await self._grouped(strand, forms_of(samples, keys))
        merged, self._uncompared = Merged.of(samples, grouped.groups), len(grouped.uncompared)
        merged.uncompared = frozenset(position for form in grouped.uncompared for position in form.positions)
        if self._name in MERGES:
            from ppdl.inference.meanings import what_was_read

            distinct = {sample.answer: (sample.result, key) for sample, key in zip(samples, keys, strict=True)}
            read = {answer: what_was_read(self._name, *pair) for answer, pair in distinct.items()}
            merged.read = {sample.position: read[sample.answer] for sample in samples}
        return merged

    async def _key_of(self, strand: Strand, result: Any) -> Any:
        if (number := self._numbers.of(result)) not in self._keys:
            is_the_users = self._name and self._name not in MERGES
            self._keys[number] = await self._tried(strand, self._key, result) if is_the_users else self._key(result)
        return self._keys[number]

    async def _grouped(self, strand: Strand, forms: list[Form]) -> Grouped:
        alone = Grouped([form.positions for form in forms], [])
        if len(forms) < 2 or not (self._same or self._name in ("math", "judge")):
            return alone
        if self._name == "math":
            from ppdl.inference.meanings import groups_of_formulas

            return Grouped(await self._tried(strand, groups_of_formulas, forms) or alone.groups, [])
        gateway, rounds = strand.runtime.gateway, grouping(forms, is_dear=self._name == "judge")
        before = gateway.sent
        try:
            pairs = next(rounds)
            while True:
                pairs = rounds.send(await self._verdicts_on(strand, pairs))
        except StopIteration as done:
            grouped: Grouped = done.value
            return grouped
        finally:
            self.paid += gateway.sent.since(before)

    async def _verdicts_on(self, strand: Strand, pairs: list[tuple[Form, Form]]) -> list[bool]:
        if self._same:  # the user's function may not expect several threads
            return [await self._mean_the_same(strand, one.result, other.result) for one, other in pairs]
        asked = (strand.spawn(self._mean_the_same(strand, one.result, other.result)) for one, other in pairs)
        return list(await asyncio.gather(*asked))

    async def _result_of(self, particle: Particle) -> Any:
        result = words_in(particle.result) if self._reads_messages else particle.result
        if self._by is None:
            return result
        strand = particle.strand.inner()
        strand.scope = strand.scope.plus("result", strand.runtime.copy(result))
        try:
            return await evaluate(strand, self._by)
        except (PdlError, BudgetSpent) as error:
            return _warn(strand.runtime, error, self._by.place)

    async def _tried(self, strand: Strand, function: Callable[..., Any], *results: Any) -> Any:
        if any(result is None for result in results):
            return None
        try:
            return await Visit(strand).run(lambda: function(*results))
        except Exception as error:
            return _warn(strand.runtime, error, strand.place)

    async def _mean_the_same(self, strand: Strand, one: Any, other: Any) -> bool:
        # In one order, so that the question is the same in every run and its answer is reused.
        one, other = sorted((one, other), key=as_text)
        if (pair := (as_text(one), as_text(other))) not in self._verdicts:
            if same := self._same:
                verdict = await self._tried(strand, lambda: same(one, other) and same(other, one))
            else:
                verdict = await _judged(strand, one, other)
            self._verdicts[pair] = bool(verdict)
        return self._verdicts[pair]


async def _judged(strand: Strand, *results: Any) -> bool:
    runtime = strand.runtime
    from ppdl.scorers.texts import text_in

    one, other = (shorten(text_in(result_text(result)) or "", _LONGEST_ASKED) for result in results)
    question = f"First answer: {one}\n\nSecond answer: {other}\n\nDo the two give the same answer, in whatever words?"
    try:
        if not (model := runtime.variables.get("pdl_llm_as_judge") or runtime.gateway.likeliest_judge):
            raise PdlError("there is no model to ask: pass --judge-model")
        return await llm_as_judge(strand, model, question) > math.log(0.5)
    except (Exception, BudgetSpent) as error:
        _warn(runtime, error, strand.place)
        return False


def _warn(runtime: Runtime, error: BaseException, place: Place) -> None:
    reason = "the budget is spent" if isinstance(error, BudgetSpent) else failure_of(error, place, None).problem.message
    runtime.bus.advise(
        "merging", f"Some results could not be merged, and abstain or stand alone: {reason}", code="not-merged"
    )


def _takes_a_pair(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return True
    except ValueError:  # it is built in
        pass
    return False
