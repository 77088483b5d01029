"""Sets a run up, lets the algorithm work until it ends or is stopped, and reports."""

import asyncio
import contextlib
import dataclasses
import functools
import os
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, cast

from ppdl.basics.checking import CHECKING, Checking
from ppdl.basics.commands import Apply, Command, Pause, Resume, Steer, Step, Stop
from ppdl.basics.secrets import Secrets
from ppdl.basics.values import portable
from ppdl.errors import PdlError, Problem, did_you_mean
from ppdl.events.bus import Bus, Listener
from ppdl.events.log import LogWriter
from ppdl.events.types import (
    CallRetried,
    CheckTried,
    Event,
    FileUsed,
    PaceChanged,
    PaceName,
    ParticlesAdded,
    RunFinished,
    RunStarted,
)
from ppdl.inference import Algorithm, Estimate, Population
from ppdl.inference.algorithms import algorithm_named
from ppdl.inference.merging import Merger
from ppdl.inference.steering import steer
from ppdl.inference.waves import first_wave, in_waves
from ppdl.language.library import Library, read_source
from ppdl.language.source import Source
from ppdl.language.syntax import Block, blocks_in
from ppdl.machine.copies.scratch import Scratch
from ppdl.machine.pace import Pace
from ppdl.machine.python.console import Console
from ppdl.machine.runtime import Runtime
from ppdl.models.gateway import Gateway
from ppdl.models.local.servers import Servers
from ppdl.models.money.purse import Money, Purse, PurseWithin
from ppdl.models.money.spending import Spending
from ppdl.models.request import BudgetSpent, ModelError
from ppdl.models.reuse.store import Replies
from ppdl.models.transport.throttle import Capacity
from ppdl.report import Report
from ppdl.runs import near_misses
from ppdl.runs.applying.afterwards import Afterwards, EndedRun
from ppdl.runs.applying.journal import new_family
from ppdl.runs.endings import Ending
from ppdl.runs.pricing import models_for_sure, refuse_unpriced, unused_prices
from ppdl.runs.reporting import failed_report, leading_proposal, published, report_of
from ppdl.runs.resources import Resources
from ppdl.runs.summary import SUMMARISED, UNMERGED
from ppdl.runs.waits import Waits
from ppdl.settings import Settings, draw_seed

_LAST_CHANCE_SECONDS = 0.2


class Run:
    """`shared` holds variables that all particles share; those in `settings.data` are copied for each.

    `recording`, `capacity`, `servers` and `money` each replace that part of `resources`.

    With `apply`, the leader's diff and actions are carried out at the end. One that `stands_by` waits there for such an
    order, if it has any, until it is stopped. `family` is that of the run which it reuses.
    """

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
        resources: Resources | None = None,
        apply: Apply | None = None,
        stands_by: bool = False,
        family: str = "",
    ) -> None:
        self.program = program
        seed = draw_seed() if settings.seed is None else settings.seed
        self.settings = dataclasses.replace(settings, seed=seed)
        self._seed = seed
        self._algorithm = algorithm
        self._bus = Bus(listeners, streamed)
        self._console = console or Console()
        self._shared = shared or {}
        self._ending = Ending(self.settings)
        parts: dict[str, Any] = {"replies": recording, "capacity": capacity, "servers": servers, "money": money}
        given = {name: part for name, part in parts.items() if part is not None}
        self._resources = dataclasses.replace(resources or Resources(), **given)
        self._outer_checking = self._resources.checking or CHECKING.get()
        self.results: dict[int, Any] = {}
        """Once it has ended: by its position, what each finished particle gave, with no key hidden."""
        self.was_capped = False
        """The cap on dollars kept a call from being sent."""
        self._pace = Pace()
        self._population: Population | None = None
        self._scratch = Scratch()
        self._family = family or new_family()
        self._afterwards = Afterwards(self._bus, self._family, apply, stands_by)

    @property
    def setup_problem(self) -> Problem | None:
        """What would end any other run as well, such as a wrong key."""
        return self._bus.secrets.hide(self._ending.setup_problem)

    @property
    def provider_failure(self) -> ModelError | None:
        """The first that ended a particle. Its message has keys hidden."""
        return self._ending.provider_failure

    @property
    def secrets(self) -> Secrets:
        return self._bus.secrets

    def without_own_paths(self, value: Any) -> Any:
        """With the path under which models know them for those of the particles' folders."""
        return self._scratch.as_sent(value)

    def post_to(self, reader: Listener) -> None:
        """Tells the reader the few events from which it could report on the run, should that get stuck."""
        self._bus.follow(reader, SUMMARISED)

    def tell_of_waits(self, tell: Callable[[str], None]) -> None:
        self._bus.follow(Waits(tell).note, [CallRetried])

    def tell_of_checks(self, tell: Callable[[str], None]) -> None:
        """Says at once how each check went on the untouched workspace, which is before the attempts are paid for."""
        self._bus.follow(lambda event: tell(cast(CheckTried, event).message), [CheckTried])

    def require_log(self, log: LogWriter) -> None:
        """Nothing is applied that this log, which is among the listeners, could not record."""
        self._afterwards.own_logs = [log]

    def send(self, command: Command) -> None:
        """Call it on the run's event loop."""
        match command:
            case Stop():
                self._ending.end("interrupted")
                self._afterwards.stop()
            case Apply():
                self._afterwards.order(command)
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
        warn = functools.partial(self._warn_of_checks, asyncio.get_running_loop())
        checking = Checking(self.settings.sandbox, warn, self._resources.standby, outer=self._outer_checking)
        with checking.opened(), contextlib.closing(self._scratch):
            report = await self._report(checking)
            public, own = published(dataclasses.replace(report, seconds=self._bus.elapsed), self._bus.secrets)
            self._bus.emit(RunFinished, report=public)
            ended = await self._afterwards.serve(public)
        return dataclasses.replace(own, applied=ended.applied, not_applied=ended.not_applied)

    async def _report(self, checking: Checking) -> Report:
        try:
            library, program = self._load()
            self._ending.prepare()
            refuse_unpriced(program, self.settings)
            self._refuse_to_share_unknown()
            if self.settings.needs_sandbox:
                from ppdl.scorers.sandbox import sandbox_for

                sandbox_for("on")
            merger = Merger(self.settings, self.program.parent)
            algorithm = self._algorithm or algorithm_named(self.settings.algorithm, self.program.parent)
            await self._take_workspace()
        except PdlError as error:
            self._bus.log_error("the run could not begin", error)
            return failed_report(self.settings, error.problem)
        self._watch_for_near_misses(library)
        self._warn_of_prices(models_for_sure(program, self.settings))

        def new_runtime() -> Runtime:
            parts = self._console, self._shared, self._pace, checking, self._scratch
            return Runtime(self.settings, library, self._bus, self._gateway(), *parts)

        return await self._infer(new_runtime, program, algorithm, merger)

    async def _take_workspace(self) -> None:
        settings = self.settings
        if settings.setup and not settings.workspace:
            raise PdlError("--setup needs --workspace")
        if settings.workspace:
            choices = (Path(settings.workspace), settings.copy_ignored, settings.skip_ignored, first_wave(settings))
            snapshot = await asyncio.to_thread(self._scratch.take_workspace, *choices)
            for warning in snapshot.warnings:
                self._bus.advise(warning, warning, code="workspace")

    def _watch_for_near_misses(self, library: Library) -> None:
        if self._resources.earlier_requests is None:
            return
        watcher = near_misses.NearMisses(self._resources.earlier_requests, library.main.text)

        def note(event: Event) -> None:
            if advice := watcher.note(event):
                self._bus.advise(near_misses.TOPIC, advice, code="not-reused")

        self._bus.follow(note, near_misses.NEEDED)

    def _warn_of_prices(self, models: Collection[str] | None) -> None:
        if models is not None and (warning := unused_prices(self.settings.prices, models)):
            self._bus.advise("unused price", warning, code="no-effect")

    def _refuse_to_share_unknown(self) -> None:
        known = [*self.settings.data, *self._shared]
        for name in self.settings.share_data:
            if name not in known:
                hint = did_you_mean(name, known) or "it takes the name of a variable from --data or --data-file"
                raise PdlError(Problem(f'there is no variable "{name}" to share', hint=hint))

    def _warn_of_checks(self, loop: asyncio.AbstractEventLoop, message: str) -> None:
        def advise() -> None:
            if self._population:
                self._bus.advise("sandbox", message, code="sandbox")

        if "sandbox" not in self._bus.advice:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(advise)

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
            self._bus.emit(RunStarted, settings=settings, family=self._family, **fields)

    def _announce_file(self, source: Source) -> None:
        self._bus.secrets.learn_from_source(source.text)
        self._bus.emit(FileUsed, file=source.name, text=source.text)

    def _gateway(self) -> Gateway:
        settings, resources = self.settings, self._resources
        money = resources.money
        if money is None and settings.max_cost:
            money = Purse(settings.max_cost)
        return Gateway(
            self._bus,
            seed=self._seed,
            workers=settings.workers,
            token_budget=settings.token_budget,
            on_budget_spent=self._ending.end_after_grace,
            recording=resources.replies,
            before_call=self._pace.before_work,
            capacity=resources.capacity,
            transport=settings.transport,
            particles=settings.particles,
            servers=resources.local_servers,
            spending=Spending(settings.prices, money, resources.shown_prices),
            edits=settings.edits,
            share_prompts=settings.share_prompts,
        )

    async def _infer(
        self, new_runtime: Callable[[], Runtime], program: Block, algorithm: Algorithm, merger: Merger
    ) -> Report:
        runtime = new_runtime()
        settings, ending, gateway = self.settings, self._ending, runtime.gateway
        count = first_wave(settings)
        self._population = population = Population(runtime, program, ending.consider, count, merger)
        if count == settings.particles:
            self._bus.tell_followers(ParticlesAdded, count=count)  # by which they know that the clock has started
        else:
            self._bus.emit(ParticlesAdded, count=count)
        if settings.timeout:
            ending.end_after(settings.timeout)
        if self._pace.name != "running":  # it was told so before it began
            self._change_pace(self._pace.name)
        estimate: Estimate | None = None

        async def work() -> None:
            nonlocal estimate
            try:
                await _try_checks_first(runtime, program)
                estimate = await in_waves(algorithm, population)
            except BudgetSpent:
                ending.end("budget")
            except PdlError as error:
                self._bus.log_error("the algorithm gave up", error)
                ending.refusal = error.problem
                ending.end("failed")

        inference = asyncio.create_task(work())
        runtime.track(inference)
        ending.watch(runtime)
        try:
            await asyncio.wait([inference])
            if inference.cancelled() and ending.status == "budget":
                await _last_chance(runtime, population)
            if not inference.cancelled():
                await gateway.warn_if_quick_replies_are_favoured()
            if settings.merges and not ending.solution and population.groups is None:
                await _merge(runtime, population, hurry=inference.cancelled())
        finally:
            self._population = None
            ending.close()
            await runtime.aclose()
        self._warn_of_prices(gateway.models)
        self.was_capped = gateway.was_capped
        if gateway.was_capped and settings.max_cost:
            money = self._resources.money
            cap = money.met_cap if isinstance(money, PurseWithin) else settings.max_cost
            self._bus.advise(
                "cap", f"The next call would have passed the cap of ${cap:g}, so the run ended.", code="cap"
            )
        if not inference.cancelled():
            inference.result()
        self.results = {each.position: each.result for each in population.particles if each.state == "finished"}
        await self._warn_of_shared_writes()
        report = report_of(runtime, population, estimate, ending)
        self._afterwards.ended = _ended_run(report, population, runtime, program, new_runtime)
        return report

    async def _warn_of_shared_writes(self) -> None:
        workspace = self._scratch.workspace
        if not workspace or self._ending.status in ("interrupted", "budget"):  # it has no time to look
            return
        if warning := await asyncio.to_thread(workspace.warning_of_shared_writes):
            self._bus.advise("shared writes", warning, code="workspace")


async def _try_checks_first(runtime: Runtime, program: Block) -> None:
    # A vote ignores its checks, as it does any factor.
    if not runtime.scratch.workspace or not runtime.settings.algorithm_traits.scores:
        return
    if any(block.kind == "check" for block in blocks_in(program)):
        from ppdl.machine.foreign.checks import try_checks_first

        await try_checks_first(runtime, program)


def _ended_run(
    report: Report, population: Population, runtime: Runtime, program: Block, new_runtime: Callable[[], Runtime]
) -> EndedRun:
    def runtime_for_applying() -> Runtime:
        fresh = new_runtime()
        fresh.session = runtime.session
        return fresh

    by_number = {particle.proposal.number: particle.proposal for particle in population.particles}
    drew_anew = bool(report.usage.model_calls) or runtime.has_own_draws
    return EndedRun(leading_proposal(report, population), by_number, drew_anew, program.place, runtime_for_applying)


async def _merge(runtime: Runtime, population: Population, hurry: bool) -> None:
    """A run that was stopped makes no further call for it, and does not wait for long."""
    if hurry:
        runtime.gateway.refuse_calls()
    runtime.track(merging := asyncio.create_task(population.merge()))
    await asyncio.wait([merging], timeout=_LAST_CHANCE_SECONDS if hurry else None)
    if merging.done() and not merging.cancelled():
        merging.result()
    else:
        runtime.bus.advise("merging", UNMERGED, code="not-merged")


async def _last_chance(runtime: Runtime, population: Population) -> None:
    """Particles that wait for a resampling may need no further call to finish."""
    runtime.gateway.refuse_calls()
    runtime.track(finishing := asyncio.create_task(population.finish_waiting()))
    await asyncio.wait([finishing], timeout=_LAST_CHANCE_SECONDS)
