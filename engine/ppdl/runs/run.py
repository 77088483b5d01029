"""Sets a run up, lets the algorithm work until it ends or is stopped, and reports."""

import asyncio
import contextlib
import dataclasses
import functools
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ppdl.basics.commands import Command, Pause, Resume, Steer, Step, Stop
from ppdl.basics.sandboxing import in_force
from ppdl.basics.values import portable
from ppdl.errors import PdlError, Problem
from ppdl.events.bus import Bus, Listener
from ppdl.events.types import FileUsed, PaceChanged, PaceName, ParticlesAdded, RunFinished, RunStarted
from ppdl.inference import ALGORITHMS, Algorithm, Estimate, Population
from ppdl.inference.merging import Merger
from ppdl.inference.steering import steer
from ppdl.inference.waves import first_wave, in_waves
from ppdl.language.library import Library, read_source
from ppdl.language.source import Source
from ppdl.language.syntax import Block
from ppdl.machine.pace import Pace
from ppdl.machine.python.console import Console
from ppdl.machine.runtime import Runtime
from ppdl.models.local.servers import Servers
from ppdl.models.money.purse import Money, Purse
from ppdl.models.money.spending import Spending
from ppdl.models.request import BudgetSpent
from ppdl.models.reuse.store import Replies
from ppdl.models.transport.throttle import Capacity
from ppdl.report import Report
from ppdl.runs.bulletins import Began, Bulletin, Post, PostingGateway, PostingPopulation, Reported
from ppdl.runs.endings import Ending
from ppdl.runs.pricing import refuse_unpriced
from ppdl.runs.reporting import failed_report, report_of
from ppdl.settings import Settings, draw_seed

_LAST_CHANCE_SECONDS = 0.2


class Run:
    """`shared` holds variables that all particles share; those in `settings.data` are copied for each."""

    def __init__(
        self,
        program: Path,
        settings: Settings,
        listeners: Iterable[Listener] = (),
        console: Console | None = None,
        shared: Mapping[str, Any] | None = None,
        algorithm: Algorithm | None = None,
        recording: Replies | None = None,
        capacity: Capacity | None = None,
        streamed: bool = True,
        servers: Servers | None = None,
        money: Money | None = None,
    ) -> None:
        self.program = program
        seed = draw_seed() if settings.seed is None else settings.seed
        self.settings = dataclasses.replace(settings, seed=seed)
        self._seed = seed
        self._algorithm = algorithm or ALGORITHMS.get(settings.algorithm)
        self._bus = Bus(listeners, streamed)
        self._console = console or Console()
        self._shared = shared or {}
        self._ending = Ending(self.settings)
        self._recording, self._capacity, self._servers = recording, capacity, servers
        self._money = money or (Purse(settings.max_cost) if settings.max_cost else None)
        self.was_capped = False
        """The cap on dollars kept a call from being sent."""
        self._pace = Pace()
        self._population: Population | None = None
        self._reader: Post | None = None

    @property
    def setup_problem(self) -> Problem | None:
        """What would end any other run as well, such as a wrong key."""
        return self._bus.secrets.hide(self._ending.setup_problem)

    def post_to(self, reader: Post) -> None:
        """For one who must be able to report on the run if it gets stuck."""
        self._reader = reader

    def _post(self, bulletin: Bulletin) -> None:
        if self._reader:
            self._reader(self._bus.secrets.hide(bulletin))

    def send(self, command: Command) -> None:
        """Call it on the run's event loop."""
        match command:
            case Stop():
                self._ending.end("interrupted")
            case Pause():
                self._change_pace("paused")
            case Resume():
                self._change_pace("running")
            case Step():
                self._change_pace("stepping")
            case Steer() if self._population and self._pace.name != "running":
                steer(self._population, command)

    def _change_pace(self, name: PaceName) -> None:
        self._pace.change(name)
        if self._population:
            self._ending.hold_clock(name != "running")
            self._bus.emit(PaceChanged, pace=name)

    async def execute(self) -> Report:
        """A user's mistake is never raised: it is in the report."""
        try:
            library, program = self._load()
            self._ending.prepare()
            refuse_unpriced(program, self.settings)
            if self.settings.sandbox == "on":
                from ppdl.scorers.sandbox import sandbox_for

                sandbox_for("on")
            merger = Merger(self.settings, self.program.parent)
            if self._algorithm is None:
                raise PdlError("a custom algorithm can be given only to the Python API")
        except PdlError as error:
            report = failed_report(self.settings, error.problem)
        else:
            with in_force(self.settings.sandbox, functools.partial(self._warn_of_checks, asyncio.get_running_loop())):
                report = await self._infer(library, program, self._algorithm, merger)
        return self._publish(report)

    def _warn_of_checks(self, loop: asyncio.AbstractEventLoop, message: str) -> None:
        def advise() -> None:
            if self._population:
                self._bus.advise("sandbox", message)

        if "sandbox" not in self._bus.advice:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(advise)

    def _publish(self, report: Report) -> Report:
        """Listeners get the results as JSON. The caller gets the objects themselves, unless they hold a key."""
        as_json = tuple(
            dataclasses.replace(answer, value=portable(answer.value), forms=tuple(portable(answer.forms)))
            for answer in report.distribution
        )
        public = self._bus.secrets.hide(dataclasses.replace(report, distribution=as_json, seconds=self._bus.elapsed))
        self._bus.emit(RunFinished, report=public)
        self._post(Reported(public))
        versions = zip(report.distribution, as_json, public.distribution, strict=True)
        answers = tuple(own if plain == hidden else hidden for own, plain, hidden in versions)
        return dataclasses.replace(public, distribution=answers)

    def _load(self) -> tuple[Library, Block]:
        text = ""
        try:
            source = read_source(self.program)
            text = source.text
        finally:
            self._announce(text)
        library = Library(source, self._announce_file)
        return library, library.program(self.program)

    def _announce(self, text: str) -> None:
        self._bus.secrets.learn_from_source(text)
        self._bus.secrets.learn([self.settings.data, dict(self._shared)])
        if self._bus.listening:
            settings = dataclasses.replace(self.settings, data=portable({**self.settings.data, **self._shared}))
            fields = {"program": str(self.program), "text": text, "folder": os.getcwd(), "started_at": time.time()}
            self._bus.emit(RunStarted, settings=settings, **fields)

    def _announce_file(self, source: Source) -> None:
        self._bus.secrets.learn_from_source(source.text)
        self._bus.emit(FileUsed, file=source.name, text=source.text)

    async def _infer(self, library: Library, program: Block, algorithm: Algorithm, merger: Merger) -> Report:
        settings, ending = self.settings, self._ending
        gateway = PostingGateway(
            self._bus,
            seed=self._seed,
            workers=settings.workers,
            token_budget=settings.token_budget,
            on_budget_spent=ending.end_after_grace,
            recording=self._recording,
            before_call=self._pace.before_work,
            capacity=self._capacity,
            transport=settings.transport,
            particles=settings.particles,
            servers=self._servers,
            spending=Spending(settings.prices, self._money),
            edits=settings.edits,
        )
        gateway.post = self._post
        runtime = Runtime(settings, library, self._bus, gateway, self._console, self._shared, self._pace)
        runtime.share_what_cannot_change(program)
        count = first_wave(settings)
        self._population = population = PostingPopulation(runtime, program, ending.consider, self._post, count, merger)
        if count != settings.particles:
            self._bus.emit(ParticlesAdded, count=count)
        self._post(Began())
        if settings.timeout:
            ending.end_after(settings.timeout)
        if self._pace.name != "running":  # it was told so before it began
            self._change_pace(self._pace.name)
        estimate: Estimate | None = None

        async def work() -> None:
            nonlocal estimate
            try:
                estimate = await in_waves(algorithm, population)
            except BudgetSpent:
                ending.end("budget")
            except PdlError as error:
                ending.refusal = error.problem
                ending.end("failed")

        inference = asyncio.create_task(work())
        runtime.track(inference)
        ending.watch(runtime)
        try:
            await asyncio.wait([inference])
            if inference.cancelled() and ending.status == "budget":
                await _last_chance(runtime, population)
            if (settings.merge or settings.merge_by) and not ending.solution and population.groups is None:
                await _merge(runtime, population, hurry=inference.cancelled())
        finally:
            self._population = None
            ending.close()
            await runtime.aclose()
        self.was_capped = gateway.was_capped
        if gateway.was_capped and settings.max_cost:
            self._bus.advise(
                "cap", f"The next call would have passed the cap of ${settings.max_cost:g}, so the run ended."
            )
        if not inference.cancelled():
            inference.result()
        return report_of(runtime, population, estimate, ending)


async def _merge(runtime: Runtime, population: Population, hurry: bool) -> None:
    """A run that was stopped makes no further call for it, and does not wait for long."""
    if hurry:
        runtime.gateway.refuse_calls()
    runtime.track(merging := asyncio.create_task(population.merge()))
    await asyncio.wait([merging], timeout=_LAST_CHANCE_SECONDS if hurry else None)
    if merging.done() and not merging.cancelled():
        merging.result()
    else:
        runtime.bus.advise("merging", "The run ended before its results were merged.")


async def _last_chance(runtime: Runtime, population: Population) -> None:
    """Particles that wait for a resampling may need no further call to finish."""
    runtime.gateway.refuse_calls()
    runtime.track(finishing := asyncio.create_task(population.finish_waiting()))
    await asyncio.wait([finishing], timeout=_LAST_CHANCE_SECONDS)
