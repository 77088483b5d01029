"""Spares a run the calls that it need not send: recorded ones, repeated judgements, and those that nobody reads."""

import asyncio
import dataclasses
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence

from ppdl.events.bus import Bus
from ppdl.events.types import CallUnneeded, ParticlesGrouped, Reply
from ppdl.models.calls.transcript import Call
from ppdl.models.judge.verdicts import score_cannot_vary
from ppdl.models.request import Request
from ppdl.models.reuse.store import (
    ANY_CUT_OFF,
    MARK,
    Claim,
    Replies,
    ReplyStore,
    cut_off_key,
    facts_of_cutting_off,
    facts_of_group,
    unneeded_key,
)
from ppdl.report import Usage

Fetch = Callable[[], Awaitable[Reply]]
_Sample = Callable[[], Awaitable[tuple[Reply, bool]]]


class Reuse:
    def __init__(self, bus: Bus, recording: Replies | None) -> None:
        self._bus = bus
        self._recording = recording
        self._asking: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._judged: dict[str, Reply | None] = {}
        """None where each must ask for itself."""
        self._varying_judges: set[str] = set()
        self._asked: dict[str, bool] = {}
        """By the key that would say that a request was cut off: whether the seed decides its reply."""

    async def reply(
        self, request: Request, call: Call, fetch: Fetch, before_looking: Callable[[], None] = lambda: None
    ) -> tuple[Reply, bool]:
        """With whether it came for nothing. `before_looking` is called once it is sure to need a sample of its own."""

        async def own_sample() -> tuple[Reply, bool]:
            before_looking()
            return await self._recorded_or_fetched(call.key, fetch)

        if self._recording:
            self._asked[cut_off_key(call.key)] = request.is_pretended or request.is_local
        if request.purpose == "judge" and not request.is_pretended:
            return await self._judgement(request, call, own_sample)
        return await own_sample()

    def note_unneeded(self, key: str) -> None:
        self._bus.emit(CallUnneeded, key=key)
        if self._recording:
            self._recording.keep(unneeded_key(key), MARK)

    def note_cut_off(self, key: str, seed: int) -> None:
        self._asked.pop(cut_off_key(key), None)  # this run is partial, and says so
        self._keep(facts_of_cutting_off(key, seed))

    async def resumes_what_was_cut_off(self, seed: int) -> bool:
        """A model that follows the seed gives the very reply that was cut off, and then nothing is favoured."""
        if not await self._fact(ANY_CUT_OFF):
            return False
        for key, follows_seed in list(self._asked.items()):
            if (fact := await self._fact(key)) and not (follows_seed and fact.text == str(seed)):
                return True
        return False

    async def was_unneeded(self, key: str) -> bool:
        return await self._fact(unneeded_key(key)) is not None

    def note_group(self, key: str, positions: Sequence[int]) -> None:
        self._bus.emit(ParticlesGrouped, key=key, positions=tuple(positions))
        self._keep(facts_of_group(key, positions))

    def _keep(self, facts: dict[str, Reply]) -> None:
        for name, fact in facts.items() if self._recording else ():
            assert self._recording
            self._recording.keep(name, fact)

    async def group_of(self, key: str, position: int) -> tuple[int, ...] | None:
        fact = await self._fact(f"{key}:{position}")
        return tuple(map(int, fact.text.split())) if fact else None

    async def _fact(self, key: str) -> Reply | None:
        if self._recording is None:
            return None
        claim = Claim(self._recording, key)
        try:
            return await claim.recorded()
        finally:
            claim.release()

    async def _recorded_or_fetched(self, key: str, fetch: Fetch) -> tuple[Reply, bool]:
        if self._recording is None:
            return await fetch(), False
        claim = Claim(self._recording, key)
        try:
            if recorded := self._restored(await claim.recorded()):
                return recorded, True
            reply = await fetch()
        except BaseException:
            claim.release()
            raise
        claim.keep(reply)
        return reply, False

    async def _judgement(self, request: Request, call: Call, own_sample: _Sample) -> tuple[Reply, bool]:
        """The first to ask a question finds out whether its answer holds for all."""
        asked, _, edition = call.key.partition("@")
        key = f"{asked.partition(':')[0]}:all{edition}"
        async with self._asking[key]:
            if key not in self._judged and request.model not in self._varying_judges:
                return await self._first_judgement(request, call, own_sample, key)
        if reply := self._judged.get(key):
            return dataclasses.replace(reply, usage=Usage(), sharing=None), True
        return await own_sample()

    async def _first_judgement(self, request: Request, call: Call, own_sample: _Sample, key: str) -> tuple[Reply, bool]:
        claim = Claim(self._recording or ReplyStore(), key)
        try:
            known = self._restored(await claim.recorded())
            reply, reused = (known, True) if known and known != MARK else await own_sample()
        except BaseException:
            claim.release()
            raise
        holds_for_all = known != MARK and score_cannot_vary(reply, request.parameters)
        self._judged[key] = reply if holds_for_all else None
        if known is None:
            claim.keep(self._judged[key] or MARK)
        if holds_for_all:
            call.key = key  # who asks first is a matter of timing
        elif reply.reasoning or not reply.logprobs:
            self._varying_judges.add(request.model)
        return reply, reused

    def _restored(self, reply: Reply | None) -> Reply | None:
        """With the words that the log had to hide. None if they are no longer known."""
        if reply is None or not reply.hidden:
            return reply
        restored = self._bus.secrets.restore(dataclasses.replace(reply, hidden=()), reply.hidden)
        if restored is None:
            self._bus.advise(
                "hidden words",
                "Some logged replies hold a hidden word that this run does not know. They are drawn again, which "
                "lowers the share of such replies: run without --reuse for a fair sample.",
                code="not-reused",
            )
        return restored
