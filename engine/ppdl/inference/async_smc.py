"""SMC in which nobody waits for the slowest: those that reach a resampling at about the same time resample as a group.

Each leaves with the group's mean weight, so the expected weight behind every outcome is what it was. That holds however
the group came about, also if quick replies are the wrong ones. Only particles that have passed equally many resamplings
meet, since one that has met fewer factors would outweigh the others.
"""

import asyncio
import math
import random
from collections import Counter, deque

from ppdl.inference.population import Estimate, Population
from ppdl.inference.resampling import SCHEMES
from ppdl.inference.weights import effective_sample_size, log_mean, normalised
from ppdl.models.request import BudgetSpent

_MEDIAN_STEPS = 1.5
"""How long a group gathers. One step was a little quicker, and had a third more error than `smc`."""
_LEAST_WINDOW = 0.01
_LOOKS_PER_WINDOW = 8


async def asynchronous_smc(population: Population) -> Estimate:
    await _Gathering(population).run()
    return Estimate(log_mean([population.particles[position].weight for position in population.positions]))


class _Gathering:
    def __init__(self, population: Population) -> None:
        self._population, self._clock = population, asyncio.get_running_loop().time
        self._started: dict[int, float] = {}
        """When each of those that are running set out."""
        self._bound_for: Counter[int] = Counter()
        self._waiting: dict[int, dict[int, float]] = {}
        """By the number of the resampling: who is there, and since when."""
        self._planned: dict[int, tuple[int, ...] | None] = {}
        """The group that a waiting particle had in the run whose replies are reused."""
        self._durations: deque[float] = deque(maxlen=200)
        self._stirred = asyncio.Event()
        self._failure: BaseException | None = None
        self._is_out_of_budget = False

    async def run(self) -> None:
        for position in self._population.positions:
            self._send_on(position, 1)
        window = _LEAST_WINDOW
        while self._started or self._waiting:
            timer = asyncio.get_running_loop().call_later(min(window / _LOOKS_PER_WINDOW, 0.25), self._stirred.set)
            await self._stirred.wait()
            timer.cancel()
            self._stirred.clear()
            if self._failure:
                raise self._failure
            window = self._window()
            for turn in sorted(self._waiting):
                self._release(turn, window)
        if self._is_out_of_budget:
            await self._population.finish_waiting()
            raise BudgetSpent

    def _send_on(self, position: int, turn: int) -> None:
        self._started[position] = self._clock()
        self._bound_for[turn] += 1
        self._population.particles[position].strand.spawn(self._travel(position, turn))

    async def _travel(self, position: int, turn: int) -> None:
        population = self._population
        try:
            self._is_out_of_budget |= not await population.to_own_sample(position)
            # One that has failed or is ruled out joins too, so that a copy can take its place.
            if population.particles[position].state != "finished" and not self._is_out_of_budget:
                self._durations.append(self._clock() - self._started[position])
                self._planned[position] = await population.earlier_group(turn, position)
                self._waiting.setdefault(turn, {})[position] = self._clock()
        except Exception as error:
            self._failure = error
        finally:
            del self._started[position]
            self._bound_for[turn] -= 1
            if not self._bound_for[turn]:
                self._stirred.set()

    def _window(self) -> float:
        """Steps that are under way count with their time so far, or the quickest would set the median."""
        now = self._clock()
        times = sorted([*self._durations, *(now - since for since in self._started.values())]) or [0]
        return max(_MEDIAN_STEPS * times[len(times) // 2], _LEAST_WINDOW)

    def _release(self, turn: int, window: float) -> None:
        waiting = self._waiting[turn]
        may_come = any(count and bound <= turn for bound, count in self._bound_for.items()) or min(self._waiting) < turn
        for group in dict.fromkeys(self._planned[position] for position in waiting):
            if group:
                members = sorted(position for position in group if position in waiting)
                is_due = len(members) == len(group)
            else:
                members = sorted(position for position in waiting if self._planned[position] is None)
                is_due = any(self._clock() > waiting[position] + window for position in members)
            has_weight = any(self._population.particles[position].score > -math.inf for position in members)
            if has_weight and (is_due or not may_come) and not self._is_out_of_budget:
                self._resample(members, turn)
                for position in members:
                    del waiting[position]
                    if self._population.particles[position].state == "live":
                        self._send_on(position, turn + 1)
        if not waiting or not may_come:
            del self._waiting[turn]

    def _resample(self, members: list[int], turn: int) -> None:
        population, settings = self._population, self._population.settings
        population.note_group(turn, members)
        weights = [population.particles[position].weight for position in members]
        is_even = settings.ess_threshold < 1 and effective_sample_size(weights) >= settings.ess_threshold * len(weights)
        if len(members) > 1 and not is_even:
            chance = random.Random(f"{settings.seed}/inference/{turn}/{members}")  # whichever group came first
            population.resample_among(members, SCHEMES[settings.resampler](normalised(weights), chance), turn)
