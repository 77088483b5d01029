"""A particle: a strand that can pause at a factor and be copied there."""

import copy
import math
from typing import Any, Literal

import ppdl.machine.blocks  # noqa: F401 (registers the handlers)
from ppdl.errors import quoted
from ppdl.language.syntax import Block
from ppdl.machine.agents.proposals import NOTHING, proposal_of, set_up_folder
from ppdl.machine.failures import ProgramError, RuledOut, failure_of
from ppdl.machine.lazy import whole
from ppdl.machine.runtime import Runtime
from ppdl.machine.stepper import AtFactor, AtSample, drive
from ppdl.machine.strand import Dice, Identity, Strand

_BEST_SCORE = "pdl_best_score"


class Particle:
    __slots__ = (
        "_next",
        "about_to_sample",
        "carried",
        "error",
        "lineage",
        "past",
        "proposal",
        "result",
        "state",
        "strand",
        "waiting",
    )

    def __init__(self, runtime: Runtime, program: Block, position: int) -> None:
        scope = runtime.copy(runtime.variables)
        self.strand = Strand(runtime, Identity(position), scope, _dice(runtime, position, 0), program.place)
        self.state: Literal["live", "finished", "failed", "dropped"] = "live"
        self.waiting = False
        """It stands at a factor, or before a sample."""
        self.about_to_sample = False
        self.carried = 0.0
        """The log of the mean weights that resamplings have taken out of its score."""
        self.past = 0.0
        """The sum of its own and its ancestors' factors before the last resampling."""
        self.lineage = position
        """The position of its first ancestor."""
        self.result: Any = None
        self.proposal = NOTHING
        self.error: ProgramError | None = None
        self._next: Any = program

    @property
    def position(self) -> int:
        return self.strand.identity.position

    @property
    def score(self) -> float:
        """The log weight."""
        return -math.inf if self.state in ("failed", "dropped") else self.strand.score

    @score.setter
    def score(self, score: float) -> None:
        self.strand.score = score

    @property
    def weight(self) -> float:
        """The log weight, on a scale that holds across resamplings and groups."""
        return self.score + self.carried

    def reset_score(self, carried: float) -> None:
        """After a resampling."""
        self.past, self.score, self.carried = self.past + self.score, 0.0, carried

    async def advance(self, until_sample: bool = False) -> None:
        """Run to the next factor, or to the end. With `until_sample`, stop before drawing a sample as well."""
        self.waiting = self.about_to_sample = False
        self.strand.identity.is_due = until_sample
        self._let_agents_give_way(False)
        try:
            if self.strand.runtime.settings.setup and self.strand.identity.made_by_setup is None:
                await set_up_folder(self.strand)
            step = await drive(self.strand, self._next)
            if type(step) is AtFactor or type(step) is AtSample:
                self._next, self.waiting, self.about_to_sample = step.value, True, type(step) is AtSample
                self._let_agents_give_way(True)
                return
            await self._finish(step)
        except RuledOut:
            self.rule_out()
        except ProgramError as error:
            self.error, self.state = error, "failed"
            self.drop()
        finally:
            self.strand.attempt = None
        self._next = None

    def _let_agents_give_way(self, is_waiting: bool) -> None:
        """At a resampling it waits for the others, which may be waiting for its process's place."""
        for process in self.strand.identity.agents.values():
            process.offer_place(is_waiting)

    def _end_agents(self) -> None:
        while self.strand.identity.agents:
            self.strand.identity.agents.popitem()[1].stop()

    async def _finish(self, value: Any) -> None:
        strand, runtime = self.strand, self.strand.runtime
        await strand.settle()
        result = await whole(value)
        if _BEST_SCORE in strand.scope and runtime.scoring:
            await self._note_best_score()
        self._end_agents()  # of lanes that were given up
        if strand.identity.folder:
            runtime.mcp_servers.close_those_of(strand.identity.folder)
            if (
                strand.identity.has_tools or runtime.scratch.workspace
            ):  # or no two answers that name a file would be equal
                result = runtime.scratch.as_sent(result)
        self.proposal = await proposal_of(strand)
        self.result, self.state = result, "finished"

    async def _note_best_score(self) -> None:
        strand, runtime = self.strand, self.strand.runtime
        stated = await whole(strand.scope[_BEST_SCORE])
        if isinstance(stated, bool) or not isinstance(stated, int | float) or not math.isfinite(stated):
            error = strand.place.error(f"{_BEST_SCORE} must be a finite number, not {quoted(stated)}")
            raise failure_of(error, strand.place, None)
        runtime.best_score = stated if runtime.best_score is None else max(runtime.best_score, stated)

    def has_work_left(self) -> bool:
        """Whether a model call, code, a call or a factor is still to come."""
        cell = self.strand.stack if self.state == "live" else None
        while cell and not (hasattr(cell.frame, "costly") and cell.frame.costly()):
            cell = cell.below
        return cell is not None

    def copy(self, position: int, step: int, turn: int | None = None) -> "Particle":
        """A particle that goes on from here by itself, with fresh random numbers: those of its `turn`, or its step."""
        old, runtime = self.strand, self.strand.runtime
        folder = self._copy_of_folder()
        copier = runtime.copier((old.identity.folder, folder) if folder else None)
        twin = Particle.__new__(Particle)
        twin.state, twin.waiting, twin.result, twin.error = self.state, self.waiting, self.result, self.error
        twin._next, twin.about_to_sample = self._next, self.about_to_sample
        twin.carried, twin.lineage, twin.proposal = self.carried, self.lineage, self.proposal
        twin.past = self.past
        twin.strand = strand = copy.copy(old)
        imports, asked = copier.value(old.identity.imports), dict(old.identity.asked)
        strand.identity = Identity(position, step, imports, asked, folder, old.identity.fell_back_at)
        strand.identity.has_tools = old.identity.has_tools
        strand.identity.made_by_setup = old.identity.made_by_setup
        strand.dice = _dice(runtime, position, turn or step)
        if self.state == "live":
            strand.scope, strand.stack = copier.value(old.scope), copier.stack(old.stack)
            twin._next = copier.value(self._next)
        strand.jobs = list(old.jobs)
        for job in strand.jobs:
            job.holders += 1
        runtime.shared_objects.note(copier.uncopied)
        if folder:
            shared = [*copier.uncopied.values(), *runtime.shared_with_python()]
            runtime.shared_objects.look_for_folder(old.identity.folder, shared, old.place)
        return twin

    def _copy_of_folder(self) -> str:
        folder = self.strand.identity.folder if self.state == "live" else ""
        try:
            return folder and self.strand.runtime.scratch.new_folder(like=folder)
        except OSError as error:
            raise self.strand.place.error(f"cannot copy the particle's pdl_folder: {error}") from None

    def rule_out(self) -> None:
        self.state = "dropped"
        self.drop()

    def drop(self) -> None:
        """Let go of the calls in flight. Those that no copy holds are cancelled."""
        self.strand.release()
        self._end_agents()
        runtime, folder = self.strand.runtime, self.strand.identity.folder
        if folder and not self.proposal.deferred:  # a copy of it may yet win
            runtime.mcp_servers.close_those_of(folder)
            runtime.scratch.remove(folder)


def _dice(runtime: Runtime, position: int, step: int) -> Dice:
    return Dice(f"{runtime.settings.seed}/{position}@{step}")
