"""The one door to all models: it limits, retries, reuses, counts and reports the calls of a run."""

import asyncio
import dataclasses
import functools
import random
import time
from collections.abc import Awaitable, Callable, Mapping

from ppdl.events.bus import Bus
from ppdl.events.types import Reply
from ppdl.models.calls.keys import CallKeys
from ppdl.models.calls.pieces import PieceWatch
from ppdl.models.calls.transcript import Call, Transcript
from ppdl.models.local.models import LocalModels
from ppdl.models.local.servers import Servers
from ppdl.models.money.ledger import Ledger
from ppdl.models.money.spending import CapReached, Spending
from ppdl.models.offline.sample_decks import RecordedSamples, edition_of
from ppdl.models.offline.scripted_model import ScriptedModels, mock_reply
from ppdl.models.request import UNNEEDED, BudgetSpent, ModelError, Origin, Request, SetupError
from ppdl.models.reuse.lookup import Reuse
from ppdl.models.reuse.store import EDITED, RESUMED, Replies
from ppdl.models.services.continuation import CannotContinue
from ppdl.models.services.failures import Throttled, Transient, Unanswered
from ppdl.models.sharing.gathering import Seat
from ppdl.models.sharing.shared_prompts import SharedPrompts
from ppdl.models.transport.client import Services
from ppdl.models.transport.throttle import Capacity
from ppdl.report import Usage

# Where 30 % of calls fail, ten tries lose one call in 170,000.
TRIES = 10
_SHARED_TRIES = 3
FIRST_BACKOFF = 0.5
_MOST_DOUBLINGS = 5
_FAVOURS_QUICK_REPLIES = (
    "This run reuses replies from one that was stopped, and only the slower calls that the stop cancelled were drawn "
    "again, so it favours quick replies. For a fair sample, --reuse the stopped run's log with --redraw: that pays "
    "again only for the calls that were under way with those."
)


class Gateway:
    def __init__(
        self,
        bus: Bus,
        *,
        seed: int,
        workers: int,
        token_budget: int | None = None,
        on_budget_spent: Callable[[], None] = lambda: None,
        recording: Replies | None = None,
        before_call: Callable[[], Awaitable[None]] | None = None,
        capacity: Capacity | None = None,
        transport: str = "auto",
        particles: int = 1,
        servers: Servers | None = None,
        spending: Spending | None = None,
        edits: Mapping[str, str] | None = None,
        share_prompts: str = "auto",
    ) -> None:
        self.bus, self._seed = bus, seed
        self.ledger = Ledger(share_prompts != "off")
        self.scripted = self.recorded = False
        self.samples = RecordedSamples(bus, seed, particles)
        self.budget_spent = self.was_capped = False
        self._spending = spending or Spending()
        self._edits = edits or {}
        self._models: set[tuple[bool, str]] = set()
        self._token_budget = token_budget
        self._on_budget_spent = on_budget_spent
        self.reuse = Reuse(bus, recording)
        self._before_call = before_call
        self._workers = asyncio.Semaphore(workers)
        self.capacity = capacity or Capacity(workers)
        self._keys = CallKeys()
        self._transcript = Transcript(bus, self._keys)
        self._scripts = ScriptedModels(bus, seed)
        self._local = LocalModels(bus, seed, servers)
        self._services = Services(
            bus, transport, self._local, particles, self.capacity.local_slots, self.capacity.answered
        )
        self._shared = SharedPrompts(bus, share_prompts, self._spending, self._paid_for)
        self._pieces = PieceWatch(bus)
        self._broken: dict[str, SetupError] = {}
        self._deadlines: set[asyncio.Timeout] = set()
        self._jitter = random.Random()

    @property
    def sent(self) -> Usage:
        return self.ledger.paid

    @property
    def reused(self) -> Usage:
        return self.ledger.reused

    @property
    def consumed(self) -> Usage:
        """What budgets count, so that a run ends at the same place whatever it reuses."""
        return self.ledger.alone

    @property
    def broken(self) -> SetupError | None:
        """Why some model could not be used at all."""
        return next(iter(self._broken.values()), None)

    @property
    def likeliest_judge(self) -> str | None:
        """A model that the run has asked, and by preference as a judge."""
        return min(self._models)[1] if self._models else None

    @property
    def models(self) -> set[str]:
        return {model for _, model in self._models}

    def refuse_calls(self) -> None:
        """As if the budget were spent."""
        self.budget_spent = True

    async def ask(self, request: Request, origin: Origin) -> Reply:
        self.bus.secrets.learn(request.parameters)
        self._models.add((request.purpose != "judge", request.model))
        key = self._keys.next(request, origin)
        if request.is_scripted and request.parameters.get("mock_response") is None:
            self.scripted = True
            key += self._scripts.edition(request)
        elif request.is_local:
            key += self._local.edition(request)
        self._check_budget()
        # A deadline that is never set, unless the budget runs out: it interrupts the call and not its caller.
        deadline = asyncio.timeout(None)
        try:
            async with deadline:
                self._deadlines.add(deadline)
                sample = None
                if request.is_recorded:
                    self.recorded = True
                    sample = await self.samples.draw(request, None if origin.is_of_the_run else origin.particle)
                    key += edition_of(sample)
                elif request.purpose == "model" and origin.demand and await self.reuse.was_unneeded(key):
                    await origin.demand.until_wanted()
                async with self._workers:
                    reply = await self._call(request, origin, key, sample)
        except asyncio.CancelledError as cancellation:
            if cancellation.args == (UNNEEDED,):
                self.reuse.note_unneeded(key)
            raise
        except TimeoutError:
            if deadline.expired():
                raise BudgetSpent from None
            raise
        finally:
            self._deadlines.discard(deadline)
        self._settle_budget()
        return reply

    async def warn_if_quick_replies_are_favoured(self) -> None:
        if self.reused.model_calls and await self.reuse.resumes_what_was_cut_off(self._seed):
            self.bus.advise(RESUMED, _FAVOURS_QUICK_REPLIES, code="stopped-run")

    async def aclose(self) -> None:
        self._pieces.close()
        await self._shared.aclose()
        await self._services.aclose()

    async def _call(self, request: Request, origin: Origin, key: str, sample: Reply | None) -> Reply:
        if self._before_call:
            await self._before_call()
        self._check_budget()
        if origin.demand:
            origin.demand.refuse_if_doomed()
        if broken := self._broken.get(_setup(request)):
            raise SetupError(str(broken), broken.hint)
        if key in self._edits:  # under another key, so that no later run takes it for a sample
            reply = Reply(self._edits[key], Usage(), model=request.model, seconds=0)
            self._transcript.start(request, origin, key + EDITED).finish(reply, True)
            return reply
        call = self._transcript.start(request, origin, key)
        try:
            reply, reused = await self._reply(Seat(request, origin, call), sample)
        except BaseException as error:
            if isinstance(error, SetupError) and not isinstance(error, CannotContinue):
                self._broken[_setup(request)] = error
            if isinstance(error, asyncio.CancelledError) and error.args != (UNNEEDED,):
                self.reuse.note_cut_off(key, self._seed)
            paid = error.usage if isinstance(error, Unanswered) else None
            self.ledger.note_unanswered(paid or Usage())
            stopped = "the budget is spent" if self.budget_spent else "cancelled"
            call.abandon(str(error) if isinstance(error, Exception) else stopped, paid)
            raise
        call.finish(reply, reused)
        self._services.states.note(request, reply)
        self.ledger.note_reply(reply, reused)
        if request.continues:
            self._pieces.note(request, reply, origin)
        elif request.purpose == "model":
            self._advise_on(reply, origin)
        return reply

    async def _reply(self, seat: Seat, sample: Reply | None) -> tuple[Reply, bool]:
        """With whether it was reused."""

        async def fetch() -> Reply:
            try:
                return await (self._paid_for(seat.request, seat.call, sample) if sample else self._shared.reply(seat))
            except CapReached:
                if not self.budget_spent:
                    self.budget_spent = self.was_capped = True
                    self._on_budget_spent()
                raise BudgetSpent from None

        if sample:
            return await fetch(), False
        expect = functools.partial(self._shared.expect, seat)
        reply, reused = await self.reuse.reply(seat.request, seat.call, fetch, expect)
        return self._spending.priced(seat.request, reply) if reused else reply, reused

    async def _paid_for(self, request: Request, call: Call, sample: Reply | None = None) -> Reply:
        async def fetch() -> Reply:
            began = time.monotonic()
            reply = sample or await self._with_retries(request, call)
            return dataclasses.replace(reply, seconds=round(time.monotonic() - began, 3))

        return await self._spending.paid_for(request, fetch)

    def _advise_on(self, reply: Reply, origin: Origin) -> None:
        if reply.finish_reason == "length":
            self.bus.advise(
                "cut off",
                f"{origin.position}: a reply was cut off at the token limit. Raise max_tokens.",
                code="cut-off",
            )
        elif not reply.text and not reply.tool_calls:
            self.bus.advise("empty reply", f"{origin.position}: a reply was empty.", code="empty-reply")

    async def _with_retries(self, request: Request, call: Call) -> Reply:
        tries = 0
        while True:
            tries += 1
            try:
                async with self.capacity.place(None if request.is_pretended else _setup(request)):
                    return await self._send(request, call)
            except Transient as failure:
                self.bus.log_error(f"try {tries} of a call failed", failure)
                if tries >= _most_tries(request, failure):
                    raise ModelError(f"{failure} (tried {tries} times)", failure.hint) from None
                backoff = FIRST_BACKOFF * 2 ** min(tries - 1, _MOST_DOUBLINGS) * self._jitter.uniform(0.5, 1.5)
                delay = max(backoff, failure.retry_after)
                call.retry(str(failure), delay)
            await asyncio.sleep(delay)

    async def _send(self, request: Request, call: Call) -> Reply:
        if request.parameters.get("mock_response") is not None:
            return await mock_reply(request, call)
        if request.is_scripted:
            return await self._scripts.answer(request, call)
        self._check_budget()
        return await self._services.answer(request, call)

    def _check_budget(self) -> None:
        self._settle_budget()
        if self.budget_spent:
            raise BudgetSpent

    def _settle_budget(self) -> None:
        if self.budget_spent or self._token_budget is None or self.consumed.tokens < self._token_budget:
            return
        self.budget_spent = True
        for deadline in self._deadlines:
            deadline.reschedule(0)
        self._on_budget_spent()


def _most_tries(request: Request, failure: Transient) -> int:
    """A request for several choices may be what fails, so it soon gives way to single ones. A rate limit is no sign."""
    is_rate_limit = isinstance(failure, Throttled) and not request.is_local
    return TRIES if request.samples == 1 or is_rate_limit else _SHARED_TRIES


def _setup(request: Request) -> str:
    """The same model at another address, with another key or in another folder may well work."""
    given = [request.parameters.get(name) for name in ("api_base", "base_url", "api_key", "mock_response")]
    return repr((request.model, given, request.folders if request.is_scripted or request.is_local else ()))
