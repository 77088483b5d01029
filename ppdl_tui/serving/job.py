"""One request's run, as the server follows it in its worker."""

import asyncio
import contextlib
import dataclasses
from collections.abc import AsyncIterator, Callable

from ppdl.basics.commands import Stop
from ppdl.endpoint.protocol import Refusal
from ppdl.events.log import EVENTS
from ppdl.events.types import Reply
from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import ReplyStore
from ppdl.models.transport.throttle import Capacity
from ppdl.report import Report
from ppdl.runs.applying.steps import proposes_something
from ppdl.runs.holding import PATIENCE_SECONDS, Follower
from ppdl_tui.serving.logs import append_to_log
from ppdl_tui.serving.places import Lender
from ppdl_tui.serving.pool import RequestWorker
from ppdl_tui.serving.replies import refusal_without_answer, reply_of
from ppdl_tui.system.processes import cause_of_death, died
from ppdl_tui.worker import messages
from ppdl_tui.worker.claims import Claims
from ppdl_tui.worker.inbox import Inbox
from ppdl_tui.worker.supervisor import Outcome

_LOOK_SECONDS = 0.25
# A hundred workers may be waiting for two cores, and one that is merely slow is not to be taken for stuck.
_PATIENCE_SECONDS = 2 * PATIENCE_SECONDS
_PATIENCE_IF_SHARED = 60.0


class Job:
    def __init__(self, wanted: messages.RequestWanted, may_share: bool = False) -> None:
        self.wanted, self.may_share = wanted, may_share
        self.follower = Follower(wanted.settings)
        self.ending: messages.RequestEnded | None = None
        """None if the worker did not live to tell it."""
        self.is_abandoned = False
        """Its client has left."""
        self._outcome = Outcome()
        self._news = asyncio.Event()
        self._wait: asyncio.Timeout | None = None

    @property
    def report(self) -> Report:
        """Once it has run. Keys are hidden in it."""
        report = self.follower.report
        assert report
        if report.distribution or not report.abstained:
            return report
        # The replies are paid for, and an agent cannot go on without one.
        return dataclasses.replace(
            report.with_warnings("not-merged", "No result could be merged, so this is the heaviest as it stands."),
            status=report.status if report.partial else "finished",
            distribution=self.follower.conclusion(None).distribution,
            errors=tuple(failure for failure in report.errors if failure.problem.position),
        )

    @property
    def is_stopped(self) -> bool:
        return self._outcome.interrupted

    def stop(self) -> None:
        if self._wait and not self.is_stopped:
            self._wait.reschedule(0)
        self._outcome.interrupted = True
        self._news.set()

    @contextlib.asynccontextmanager
    async def turn_among(self, turns: asyncio.Semaphore) -> AsyncIterator[None]:
        """Raises Refusal if it is stopped while it waits."""
        try:
            async with asyncio.timeout(None) as self._wait:
                if self.is_stopped:
                    raise TimeoutError
                await turns.acquire()
        except TimeoutError:
            raise Refusal("the server stopped before this request began", 503, "stopped", retry_after=1) from None
        finally:
            self._wait = None
        try:
            yield
        finally:
            turns.release()

    async def run_in(self, worker: RequestWorker, capacity: Capacity, purse: Purse) -> None:
        """Afterwards it has a report, and holds no place and no money."""
        loop = asyncio.get_running_loop()
        claims = Claims(ReplyStore(), purse, lambda order: loop.call_soon_threadsafe(send, order))
        lender = Lender(capacity, lambda order: send(order))

        def hear(notice: messages.Notice) -> None:
            match notice:
                case messages.PlaceWanted():
                    lender.lend(notice)
                case messages.PlaceLeft():
                    lender.take_back(notice)
                case messages.RequestEnded():
                    self.ending = notice
                    self._news.set()
                case _:
                    claims.note(notice)

        self.follower = Follower(self.wanted.settings)  # its clock starts now
        try:
            with worker.line_for(Inbox(self._follow, hear)) as send:
                send(self.wanted)
                await self._watch(worker, send)
        finally:
            lender.take_back_all()
            claims.release_all()
        if not self.ending or not self.follower.report:
            self._wind_up(worker)

    def outcome(self) -> tuple[Report, Reply | Refusal]:
        """The report as the client may see it, and what the client is told."""
        report = self._for_the_client()
        if not report.distribution:
            return report, self._refusal(report)
        if report.not_applied and proposes_something(report):
            return report, Refusal("the program answered, but not all that it proposed was done", 500, "not_applied")
        return report, reply_of(report.best, report.usage, self.ending.source if self.ending else None)

    def _follow(self, lines: list[bytes]) -> None:
        for line in lines:
            self.follower.note(EVENTS.decode(line))

    async def _watch(self, worker: RequestWorker, send: Callable[[object], None]) -> None:
        clock, deadline = asyncio.get_running_loop().time, None
        while not self.ending and not worker.gone.done():
            is_applying = self.wanted.applies and self.follower.report and proposes_something(self.follower.report)
            if deadline is None and (self.is_stopped or self.follower.is_out_of_time):
                deadline = clock() + (_PATIENCE_IF_SHARED if worker.is_shared else _PATIENCE_SECONDS)
                if self.is_stopped:
                    send(Stop())
            if deadline and clock() > deadline and not is_applying:
                self._outcome.given_up, self._outcome.holder = True, await worker.holder()
                worker.kill()
                await asyncio.wait([worker.gone])
                return
            self._news.clear()
            look = asyncio.get_running_loop().call_later(_LOOK_SECONDS, self._news.set)
            await self._news.wait()
            look.cancel()

    def _wind_up(self, worker: RequestWorker) -> None:
        if not self._outcome.given_up:
            self._outcome.death = "cause unknown" if worker.exit_code is None else cause_of_death(worker.exit_code)
        if self.follower.report:
            return
        events = self._outcome.last_events(self.follower, self.follower.seconds, died(self._outcome.death))
        for event in events:
            self.follower.note(event)
        if self.wanted.log:
            append_to_log(self.wanted.log, events)

    def _for_the_client(self) -> Report:
        report = self.report
        if not self.ending or not self.ending.results:
            return report
        pairs = zip(report.distribution, self.ending.results, strict=True)
        answers = (dataclasses.replace(answer, value=own[0], forms=tuple(own[1:])) for answer, own in pairs)
        return dataclasses.replace(report, distribution=tuple(answers))

    def _refusal(self, report: Report) -> Refusal:
        ending = self.ending
        if self._outcome.death:
            return Refusal("the program crashed", 500, "program_crashed")
        if ending and ending.was_capped:
            return (
                out_of_money() if ending.met_total else Refusal("this request met its cap on dollars", 402, "max_cost")
            )
        if ending and ending.blame:
            return Refusal(ending.blame.message, ending.blame.status, ending.blame.code)
        if report.status != "budget":
            return refusal_without_answer(report)
        if report.usage_alone.tokens >= (self.wanted.settings.token_budget or float("inf")):
            return Refusal("this request has spent its budget of tokens", 402, "token_budget")
        return Refusal("the program ran out of time", 504, "timeout")


def out_of_money() -> Refusal:
    return Refusal("the server has spent all that it may", 402, "insufficient_quota")
