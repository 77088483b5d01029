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
from ppdl.basics.user_functions import function_named
from ppdl.basics.values import as_text
from ppdl.errors import PdlError, needs_extra, shorten
from ppdl.inference.conclusion import Groups
from ppdl.inference.distribution import AnswerNumbers, Sample, groups_by_proposal
from ppdl.language.formula import option_formula
from ppdl.language.source import Place
from ppdl.machine.expressions import evaluate
from ppdl.machine.failures import failure_of
from ppdl.machine.particle import Particle
from ppdl.machine.runtime import Runtime
from ppdl.machine.stdlib import llm_as_judge
from ppdl.machine.strand import Strand, strand_of_the_run
from ppdl.machine.threads import Visit
from ppdl.models.request import BudgetSpent
from ppdl.settings import MERGES, MERGES_OF_PROPOSALS, Settings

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
        if self._name in MERGES_OF_PROPOSALS:
            pass
        elif self._name in MERGES:  # most runs need none of its readers, which take long to import
            from ppdl.inference.meanings import KEYS, same_either_way

            self._key = KEYS[self._name]
            if self._name == "math":
                self._same = same_either_way
        elif self._name:
            function, _ = function_named(self._name, "merge", folder)
            self._key, self._same = (self._key, function) if _takes_a_pair(function) else (function, None)
        self._keys: dict[Particle, Any] = {}
        self._verdicts: dict[tuple[str, ...], bool] = {}

    async def groups(self, particles: Sequence[Particle]) -> Groups | None:
        """Of finished particles with some weight. None if results merge only when they are equal."""
        if not particles or not self._merges:
            return None
        if self._name and self._name in MERGES_OF_PROPOSALS:
            proposed = (Sample(p.position, None, 0, None, None, p.proposal.actions, p.proposal.diff) for p in particles)
            return groups_by_proposal(self._name, proposed)
        calls = {p: meaning_of_calls(p.result) for p in particles if self._reads_messages and calls_in(p.result)}
        groups = await self._by_meaning([particle for particle in particles if particle not in calls])
        numbers = AnswerNumbers()
        return {**groups, **{particle.position: -1 - numbers.of(meant) for particle, meant in calls.items()}}

    async def _by_meaning(self, particles: Sequence[Particle]) -> Groups:
        if not (particles and (self._name or self._by)):
            numbers = AnswerNumbers()
            return {particle.position: numbers.of(words_in(particle.result)) for particle in particles}
        from ppdl.inference.meanings import sorting

        strand = strand_of_the_run(particles[0].strand.runtime, particles[0].strand.place)
        new = [particle for particle in particles if particle not in self._keys]
        self._keys |= zip(new, await asyncio.gather(*(p.strand.spawn(self._result_of(p)) for p in new)), strict=True)
        numbers = AnswerNumbers()
        samples = [Sample(p.position, self._keys[p], p.weight, numbers.of(self._keys[p])) for p in particles]
        results = {sample.answer: sample.result for sample in samples}
        keys = {number: await self._tried(strand, self._key, result) for number, result in results.items()}
        questions = sorting(samples, lambda result: keys[numbers.of(result)], bool(self._same or self._name == "judge"))
        try:
            pair = next(questions)
            while True:
                pair = questions.send(await self._mean_the_same(strand, *pair))
        except StopIteration as done:
            groups: Groups = done.value
            return groups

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
            if self._name in MERGES and self._name != "math":
                return function(*results)
            return await Visit(strand).run(lambda: function(*results))
        except Exception as error:
            return _warn(strand.runtime, error, strand.place)

    async def _mean_the_same(self, strand: Strand, one: Any, other: Any) -> bool:
        # In one order, so that the question is the same in every run and its answer is reused.
        one, other = sorted((one, other), key=as_text)
        if (pair := (as_text(one), as_text(other))) not in self._verdicts:
            verdict = self._tried(strand, self._same, one, other) if self._same else _judged(strand, one, other)
            self._verdicts[pair] = bool(await verdict)
        return self._verdicts[pair]


async def _judged(strand: Strand, *results: Any) -> bool:
    runtime = strand.runtime
    one, other = (shorten(result_text(result), _LONGEST_ASKED) for result in results)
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
    runtime.bus.advise("merging", f"Some results could not be merged, and abstain or stand alone: {reason}")


def _takes_a_pair(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return True
    except ValueError:  # it is built in
        pass
    return False
