"""What a run does once it has reported: it applies its leader, at once or when it is told to."""

import asyncio
import dataclasses
from collections.abc import Awaitable, Callable

from ppdl.basics.commands import Apply
from ppdl.events.bus import Bus
from ppdl.events.types import ActionNoted, ApplyingEnded, Event
from ppdl.inference import Population
from ppdl.inference.conclusion import heaviest_of
from ppdl.language.source import Place
from ppdl.machine.runtime import Runtime
from ppdl.report import Report
from ppdl.runs.journal import Step, proposes_something, steps_of, why_not_applied, with_applying


class Afterwards:
    def __init__(self, bus: Bus, order: Apply | None, stands_by: bool) -> None:
        self._bus, self._stands_by = bus, stands_by
        self._orders: asyncio.Queue[Apply | None] = asyncio.Queue()
        self._is_asked = order is not None
        self._is_stopped = False
        self._apply: Callable[[list[Step], Apply], Awaitable[str | None]] | None = None
        self._applying: asyncio.Future[str | None] | None = None
        if order:
            self.order(order)

    def order(self, order: Apply) -> None:
        self._orders.put_nowait(order)

    def stop(self) -> None:
        self._is_stopped = True
        self._orders.put_nowait(None)
        if self._applying:
            self._applying.cancel()

    def note_leader(
        self, report: Report, population: Population, place: Place, new_runtime: Callable[[], Runtime]
    ) -> None:
        if not (self._is_asked or self._stands_by) or not proposes_something(report):
            return
        leader = heaviest_of(report.distribution[0], {sample.position: sample for sample in population.samples()})
        particle = population.particles[leader.position]

        async def apply(steps: list[Step], order: Apply) -> str | None:
            from ppdl.runs.applying import Applier

            runtime = new_runtime()  # the run's own has closed its threads and servers
            runtime.session = particle.strand.runtime.session
            try:
                return await Applier(runtime, place, particle.proposal, steps, order).apply()
            finally:
                await runtime.aclose()

        self._apply = apply

    async def serve(self, report: Report) -> Report:
        """Takes the report as it was published, and gives it back with what was applied."""

        def note(event: Event) -> None:
            nonlocal report
            assert isinstance(event, ActionNoted | ApplyingEnded)
            report = with_applying(report, event)

        self._bus.follow(note, (ActionNoted, ApplyingEnded))
        refusal = why_not_applied(report)
        if self._is_asked and (refusal or self._is_stopped):
            self._bus.emit(ApplyingEnded, failure=refusal or "the run was stopped")
        while self._apply and not refusal and not self._is_stopped and (order := await self._orders.get()):
            order = dataclasses.replace(order, earlier=(*order.earlier, *report.applied))
            applying = self._applying = asyncio.ensure_future(self._apply(steps_of(report.distribution[0]), order))
            try:
                await asyncio.wait([applying])
            finally:
                applying.cancel()
            failure = (report.not_applied or "applying was stopped") if applying.cancelled() else applying.result()
            self._bus.emit(ApplyingEnded, failure=failure)
            if not self._stands_by or not failure:
                break
        return report
