"""The ways in which a run ends early."""

import asyncio
import math

from ppdl.errors import Problem
from ppdl.language.formula import Formula, option_formula
from ppdl.machine.expressions import evaluate
from ppdl.machine.failures import ProgramError
from ppdl.machine.particle import Particle
from ppdl.machine.runtime import Runtime
from ppdl.models.request import ModelError, SetupError
from ppdl.report import Status
from ppdl.settings import Settings

_GRACE_SECONDS = 2.0
_LONGEST_GRACE_SECONDS = 600.0


class Ending:
    """Holds the first reason to stop, and cancels the run's work when there is one."""

    def __init__(self, settings: Settings) -> None:
        self.status: Status | None = None
        self.solution: Particle | None = None
        self.provider_failure: ModelError | None = None
        """The first that ended a particle."""
        self.refusal: Problem | None = None
        """Why the algorithm could give no answer."""
        self.setup_problem: Problem | None = None
        self.condition_problem: Problem | None = None
        self._settings = settings
        self._condition: Formula | None = None
        self._runtime: Runtime | None = None
        self._closed = False
        self._timers: list[asyncio.TimerHandle] = []
        self._grace: asyncio.TimerHandle | None = None
        self._held: list[float] = []

    @property
    def lost_to_provider(self) -> bool:
        return self.provider_failure is not None

    def prepare(self) -> None:
        if text := self._settings.stop_when:
            self._condition = option_formula("--stop-when", text)

    def watch(self, runtime: Runtime) -> None:
        self._runtime = runtime
        if self.status:
            self.end(self.status)

    def close(self) -> None:
        self._closed, self._runtime = True, None
        for timer in [*self._timers, *filter(None, [self._grace])]:
            timer.cancel()

    def end(self, status: Status) -> None:
        if self._closed:
            return
        self.status = self.status or status
        for task in list(self._runtime.tasks) if self._runtime else ():
            task.cancel()

    def end_after(self, seconds: float) -> None:
        self._timers.append(asyncio.get_running_loop().call_later(seconds, self.end, "budget"))

    def end_after_grace(self, waited: float = 0.0) -> None:
        """Once the budget is spent, replies that were paid for get some time to become results."""
        checks = self._runtime.checking.under_way if self._runtime else ()

        def end_unless_checking() -> None:
            if (was_checking or checks) and waited < _LONGEST_GRACE_SECONDS:
                self.end_after_grace(waited + _GRACE_SECONDS)
            else:
                self.end("budget")

        was_checking = bool(checks)
        self._grace = asyncio.get_running_loop().call_later(_GRACE_SECONDS, end_unless_checking)

    def hold_clock(self, held: bool) -> None:
        """Time spent paused does not count towards a timeout."""
        if held:
            self._held += [timer.when() - asyncio.get_running_loop().time() for timer in self._timers]
            while self._timers:
                self._timers.pop().cancel()
        while self._held and not held:
            self.end_after(self._held.pop())

    async def consider(self, particle: Particle) -> None:
        """Look at a particle that has just finished or failed."""
        if particle.error:
            if isinstance(particle.error.cause, ModelError):
                self.provider_failure = self.provider_failure or particle.error.cause
            if isinstance(particle.error.cause, SetupError):
                self.setup_problem = particle.error.problem
            if self._settings.on_error == "stop" or self.setup_problem:
                self.end("failed")
        elif (
            self._condition and particle.score > -math.inf and await self._meets_condition(particle) and not self.status
        ):
            self.solution = particle
            self.end("solved")

    async def _meets_condition(self, particle: Particle) -> bool:
        strand = particle.strand.inner()
        strand.scope = strand.scope.plus("result", particle.result)
        try:
            return bool(await evaluate(strand, self._condition))
        except ProgramError as error:
            self.condition_problem = self.condition_problem or error.problem
            return False
