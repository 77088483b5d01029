"""Admits requests, has each run, and keeps count. It knows nothing of HTTP."""

import asyncio
import contextlib
import dataclasses
import itertools
import math
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from ppdl.basics.secrets import Secrets
from ppdl.endpoint.protocol import Answered, Asked, Refusal, with_fresh_call_ids
from ppdl.errors import Problem, shorten
from ppdl.evaluation.intake import renamed
from ppdl.models.money.purse import Purse
from ppdl.models.transport.throttle import Capacity
from ppdl.report import Usage
from ppdl_tui.reports.summaries import stand_ins
from ppdl_tui.serving.editions import Editions, Tell
from ppdl_tui.serving.job import Job, out_of_money
from ppdl_tui.serving.logs import LogFolder
from ppdl_tui.serving.metrics import Metrics
from ppdl_tui.serving.policy import Policy
from ppdl_tui.serving.pool import Pool
from ppdl_tui.serving.programs import VOTE, Served
from ppdl_tui.serving.questions import OWN_FIELD, particles_asked, variables_of
from ppdl_tui.serving.records import CLIENT_LEFT, Record, brief
from ppdl_tui.serving.replies import findings_of
from ppdl_tui.worker import messages

_LONGEST_QUEUE = 16
_LARGE_BYTES = 2**20
"""Merely reading so much would hold up the other requests in a process."""
_RECORDS_KEPT = 1000
_LONGEST_RETRY_SECONDS = 30


class Service:
    """Raises PdlError if the folder of the logs cannot be written."""

    def __init__(self, policy: Policy, workers: int, tell: Tell, on_ended: Callable[[Record], None]) -> None:
        self.policy = policy
        self.records: deque[Record] = deque(maxlen=_RECORDS_KEPT)
        """The latest, in the order in which they came."""
        self.usage = Usage()
        self.ended = 0
        self.stand_ins: frozenset[str] = frozenset()
        """What has given replies in the stead of a live language model."""
        self.is_draining = False
        self.metrics = Metrics(lambda: self.running, lambda: self.waiting)
        self._logs = LogFolder(policy.logs, policy.logs_megabytes) if policy.logs else None
        self._pool = Pool()
        self.editions = Editions(policy, self._pool, tell)
        self._tell, self._on_ended = tell, on_ended
        self._capacity = Capacity(workers)
        self._purse = Purse(policy.max_total_cost or math.inf)
        self._turns = asyncio.Semaphore(policy.max_requests)
        self._numbers = itertools.count(1)
        self._secrets = Secrets()
        self.running = 0
        self._being_read: set[asyncio.Task[Any] | None] = set()
        self._dearest_request = 0.0
        self._has_met_total = False
        self._is_losing_logs = False
        self._jobs: dict[asyncio.Task[Answered | Refusal], Job] = {}
        self._usual_seconds = 1.0

    @property
    def waiting(self) -> int:
        return len(self._jobs) - self.running

    @property
    def is_out_of_money(self) -> bool:
        """The last cents may never be spent, since no call fits into them. One huge request proves nothing."""
        left = self._purse.cap - self._purse.spent
        is_little = left < max(self._dearest_request, self._purse.cap / 10)
        return left <= 0 or (self._has_met_total and is_little)

    def program_named(self, model: str) -> Served:
        """The vote takes any name, so that an agent need change only its address. Raises Refusal."""
        programs = self.editions.programs
        if VOTE.stem in programs and programs[VOTE.stem].launch.program == VOTE:
            return programs[VOTE.stem]
        if model not in programs:
            message = f'there is no model "{shorten(model, 80)}": this server has {", ".join(programs)}'
            raise Refusal(message, 404, "model_not_found")
        return programs[model]

    @contextlib.contextmanager
    def admitted(self) -> Iterator[None]:
        """Holds a place while a request is read, so that those which are refused take no memory. Raises Refusal."""
        most = self.policy.max_requests
        if self.is_draining:
            raise Refusal("the server is stopping", 503, "stopping", retry_after=1)
        if self._purse.spent >= self._purse.cap:
            raise out_of_money()
        if len(self._being_read) + len(self._jobs) >= most + min(most, _LONGEST_QUEUE):
            seconds = min(math.ceil(self._usual_seconds), _LONGEST_RETRY_SECONDS)
            raise Refusal("the server has too many requests", 429, "rate_limit_exceeded", retry_after=seconds)
        self._being_read.add(reader := asyncio.current_task())
        try:
            yield
        finally:
            self._being_read.remove(reader)

    def begin(self, asked: Asked, own: Any, size: int) -> asyncio.Task[Answered | Refusal]:
        """`own` is the request's field of ours, and `size` its bytes. Raises Refusal if it is not run at all."""
        served, variables = self.program_named(asked.model), variables_of(asked)
        particles = particles_asked(own, served.settings.particles)
        keys = self._secrets.copy()
        keys.learn(variables["question"])
        record = Record(next(self._numbers), served.name, brief(keys.hide(variables["question"])))
        self.records.append(record)
        job = Job(self._order_for(record, variables, particles), served.is_bounded and size < _LARGE_BYTES)
        task = asyncio.create_task(self._serve(job, record, asked))
        self._jobs[task] = job
        task.add_done_callback(self._jobs.pop)
        return task

    def abandon(self, task: asyncio.Task[Answered | Refusal]) -> None:
        """Its client has left."""
        if job := self._jobs.get(task):
            job.is_abandoned = True
            job.stop()

    def note_refusal(self, refusal: Refusal) -> None:
        """Of a request that was not run."""
        record = Record(next(self._numbers), problem=Problem(shorten(self._secrets.hide(str(refusal)), 300)))
        self.records.append(record)
        self._end(record, refusal.status)

    def stop_all(self) -> None:
        for job in self._jobs.values():
            job.stop()
        for reader in filter(None, self._being_read):
            reader.cancel()

    async def drain(self) -> None:
        self.is_draining = True
        while self._jobs or self._being_read:
            await asyncio.sleep(0.02)

    async def aclose(self) -> None:
        self.editions.close()
        await self._pool.aclose()

    def _order_for(self, record: Record, variables: dict[str, Any], particles: int) -> messages.RequestWanted:
        served, policy = self.editions.programs[record.model], self.policy
        given = renamed(variables, policy.renames)
        settings = dataclasses.replace(served.settings, data=served.settings.data | given, particles=particles)
        if settings.calibration and particles != served.settings.particles:
            warning = (
                settings.calibration.warning
                or "chance_right may not hold, since the request asked for fewer particles."
            )
            settings = dataclasses.replace(
                settings, calibration=dataclasses.replace(settings.calibration, warning=warning)
            )
        return messages.RequestWanted(
            served.launch.program,
            settings,
            given,
            self._logs.path_for(record.model, record.number) if self._logs else None,
            self._logs.bytes_for_one if self._logs else 0,
            policy.max_total_cost,
            policy.applies,
            is_streamed=policy.is_watched,
        )

    async def _serve(self, job: Job, record: Record, asked: Asked) -> Answered | Refusal:
        try:
            await self._run(job, record)
        except Refusal as refusal:
            record.problem = Problem(str(refusal))
            self._end(record, CLIENT_LEFT if job.is_abandoned else refusal.status)
            return refusal
        report, told = job.outcome()
        record.note_report(job.report)
        self.stand_ins = self.stand_ins.union(stand_ins(report))
        if isinstance(told, Refusal):
            record.problem = Problem(f"not applied: {report.not_applied}") if report.distribution else record.problem
            record.problem = record.problem or Problem(" ".join([f"{told}.", *report.warnings[-1:]]))
            self._end(record, CLIENT_LEFT if job.is_abandoned else told.status)
            message = f"{told}. The server's output has more, under #{record.number}."
            return Refusal(message, told.status, told.code, told.retry_after)
        self._end(record, CLIENT_LEFT if job.is_abandoned else 200)
        further = {OWN_FIELD: findings_of(report, record.log)}
        return Answered(with_fresh_call_ids(told, asked), secrets.token_hex(12), int(record.came_at), further)

    async def _run(self, job: Job, record: Record) -> None:
        """Raises Refusal if it does not begin."""
        async with job.turn_among(self._turns):
            try:
                worker = await (self._pool.take_shared() if job.may_share else self._pool.take())
            except OSError:
                raise Refusal("the server cannot start another process", 503, "overloaded", retry_after=5) from None
            self.running += 1
            record.is_running, record.log = True, job.wanted.log
            try:
                await job.run_in(worker, self._capacity, self._purse)
            finally:
                self.running -= 1
                self._pool.give_back(worker, bool(job.ending and job.ending.is_clean))
        if self._logs and record.log and not self._logs.keep(record.log):
            record.log = None
        if job.ending:
            await self._note_ending(job.ending, record)

    async def _note_ending(self, ending: messages.RequestEnded, record: Record) -> None:
        self._has_met_total |= ending.met_total
        if ending.fault:
            self._tell("error", Problem(f"#{record.number} met a fault of ppdl-tui's own:\n{ending.fault}"))
        if ending.log_trouble and not self._is_losing_logs:  # once is enough, until a log has been written again
            self._tell("warning", Problem(f"#{record.number}: {ending.log_trouble}"))
        self._is_losing_logs = bool(ending.log_trouble)
        if ending.needs_litellm:
            await self._pool.import_litellm()

    def _end(self, record: Record, status: int) -> None:
        record.seconds, record.is_running, record.status = time.time() - record.came_at, False, status
        if status == 200:
            self._usual_seconds += (record.seconds - self._usual_seconds) / 8
        self._dearest_request = max(self._dearest_request, record.usage.cost or 0.0)
        self.usage += record.usage
        self.ended += 1
        self.metrics.note(record)
        self._on_ended(record)
