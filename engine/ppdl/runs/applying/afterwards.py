"""What a run does once it has reported: it applies an answer, at once or when it is told to."""

import asyncio
import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ppdl.basics.commands import Apply
from ppdl.events.bus import Bus
from ppdl.events.log import LogWriter
from ppdl.events.types import ActionNoted, ApplyingEnded, Event
from ppdl.language.source import Place
from ppdl.machine.agents.proposals import Proposal
from ppdl.machine.runtime import Runtime
from ppdl.report import Answer, Report
from ppdl.runs.applying.steps import (
    has_proposals,
    keys_of,
    proposes_something,
    steps_of,
    why_not_applied,
    with_applying,
)

_NEED_A_PERSON = ("loss", "check")
"""The kinds of caution under which nothing is applied unseen."""


class EndedRun(NamedTuple):
    """What it takes to apply an answer in the run's own process."""

    leader: Proposal
    by_number: dict[int | None, Proposal]
    drew_anew: bool
    """Some sample came from no reused log."""
    place: Place
    new_runtime: Callable[[], Runtime]
    """The run's own has closed its threads and servers."""


class Afterwards:
    def __init__(self, bus: Bus, family: str, order: Apply | None, stands_by: bool) -> None:
        self._bus = bus
        self._family = family
        self._stands_by = stands_by
        self._orders: asyncio.Queue[Apply | None] = asyncio.Queue()
        self._is_asked = order is not None
        self._is_stopped = False
        self._applying: asyncio.Future[str | None] | None = None
        self.ended: EndedRun | None = None
        self.own_logs: Sequence[LogWriter] = ()
        if order:
            self.order(order)

    def order(self, order: Apply) -> None:
        self._orders.put_nowait(order)

    def stop(self) -> None:
        self._is_stopped = True
        self._orders.put_nowait(None)
        if self._applying:
            self._applying.cancel()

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
        is_wanted = has_proposals(report) if self._stands_by else self._is_asked and proposes_something(report)
        while is_wanted and not refusal and not self._is_stopped and (order := await self._orders.get()):
            order = dataclasses.replace(order, earlier=(*order.earlier, *report.applied))
            applying = self._applying = asyncio.ensure_future(self._apply(order, report))
            try:
                await asyncio.wait([applying])
            finally:
                applying.cancel()
            failure = (report.not_applied or "applying was stopped") if applying.cancelled() else applying.result()
            self._bus.emit(ApplyingEnded, failure=failure)
            is_wanted = self._stands_by and bool(failure)
        return report

    async def _apply(self, order: Apply, report: Report) -> str | None:
        from ppdl.runs.applying.applier import Applier, Records

        ended = self.ended
        assert ended
        proposal = ended.leader if order.proposal is None else ended.by_number[order.proposal]
        shown = self._bus.secrets.hide(Answer(None, 0.0, (), deferred=proposal.actions, diff=proposal.diff))
        if not order.is_confirmed and (objection := _objection(order, shown, proposal, ended.drew_anew)):
            return objection
        runtime = ended.new_runtime()
        try:
            applier = Applier(runtime, ended.place, order, Records(self._family, self.own_logs))
            return await applier.apply(proposal, steps_of(shown))
        finally:
            await runtime.aclose()


def _objection(order: Apply, leader: Answer, proposal: Proposal, drew_anew: bool) -> str | None:
    """Against applying the leader by an order that was given before anybody could see it."""
    if order.shown and drew_anew and keys_of(leader) not in order.shown.proposals:
        log = order.shown.log
        return (
            f"the run had to draw anew, and its leader proposes something that {log} did not show. "
            f"`ppdl-tui apply {log}` carries out what that showed"
        )
    for caution in proposal.cautions:
        if caution.kind in _NEED_A_PERSON and proposal.diff:
            reason = caution.message[0].lower() + caution.message[1:]
            return f"{reason} `ppdl-tui apply` shows the diff, and asks"
    return None
