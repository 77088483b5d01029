"""Runs a program on the rows that have no result yet. It knows nothing of right and wrong."""

import asyncio
import contextlib
import dataclasses
import functools
import gc
import json
import os
import random
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from pathlib import Path
from typing import TypeVar, cast

from ppdl.basics.checking import Checking
from ppdl.basics.processes import CHILDREN, Children
from ppdl.basics.values import portable
from ppdl.errors import PdlError, file_error
from ppdl.evaluation.allowance import Allowance, NoAllowance
from ppdl.evaluation.bundle import bundle_of
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.datasets.rows import Row
from ppdl.evaluation.files_read import LIST, FilesRead, any_has_changed
from ppdl.evaluation.folder import Folder, Manifest
from ppdl.evaluation.intake import is_another_version, manifest_for, rows_of, survey, variables_of, with_rows_kept
from ppdl.evaluation.plan import Plan, Variant
from ppdl.evaluation.statistics.estimate import sampled_rows
from ppdl.evaluation.suspects import RunAndRow, Suspects
from ppdl.evaluation.tally import Tally
from ppdl.evaluation.trial import Trial, run_row
from ppdl.events.log import LogWriter
from ppdl.events.types import CallAbandoned, CallFinished, Event, FileUsed, Reply, ReplyKept
from ppdl.machine.python.pool import Pool
from ppdl.models.transport.connections import connections_kept
from ppdl.models.transport.throttle import Capacity
from ppdl.report import Usage
from ppdl.runs.earlier import read_earlier
from ppdl.runs.resources import Resources
from ppdl.runs.waits import Waits
from ppdl.scorers.sandbox import sandbox_for

T = TypeVar("T")
Runner = Callable[[Trial, list[LogWriter]], Awaitable[list[Cell]]]
_Pending = tuple[int, int, Row, list[Variant]]
"""A run, a row's place, the row, and the settings for which it has no result."""
_MOST_ROWS_AT_ONCE = 48
_MOST_OPEN_LOGS = 160
_ROWS_BETWEEN_COLLECTIONS = 500
_INHERITED = "inherited.jsonl"


class Driver:
    """Raises PdlError, before anything is paid for, if the program or the data set is wrong."""

    def __init__(self, plan: Plan, grader_name: str = "") -> None:
        self.plan = plan = with_rows_kept(plan)
        self.folder = Folder(plan.out)
        self._warnings: dict[str, None] = {}
        self._digests = survey(plan, self._warnings.setdefault)
        named = [plan.settings.judge_model, plan.settings.merge, *(variant.model for variant in plan.listed)]
        named += [variant.algorithm for variant in plan.listed]
        variables = json.dumps(portable(plan.settings.data))
        self._bundle = bundle_of(plan.program, " ".join([*filter(None, named), variables]))
        self._versions: list[Folder] = []
        self._checking = Checking(plan.settings.sandbox, self._warnings.setdefault, rocq_project=plan.rocq_project)
        if plan.settings.needs_sandbox:
            sandbox_for("on")
        with self._checking.opened():
            self._check_plan()
        self._manifest = manifest_for(plan, self.folder, self._bundle, self._digests, grader_name)
        self._warn_of_prices()
        self.on_wait: Callable[[str], None] = lambda note: None
        self.on_row: Callable[[RunAndRow, bool], None] = lambda row, is_running: None
        self.paid = Usage()
        """By this driver. The tally has the total."""
        self._waits = Waits(lambda note: self.on_wait(note))
        self.tally = Tally(self.folder, self._manifest.scope)
        self.allowance = NoAllowance() if plan.is_free else Allowance(plan.settings.max_cost)

    async def execute(self, on_progress: Callable[[Tally], None] = lambda tally: None) -> Tally:
        """Cancel it to stop: whatever has finished is kept. Raises PdlError if it cannot go on."""
        pool, children = Pool(), Children()
        token = CHILDREN.set(children)
        try:
            with self.folder.held(), self._checking.opened():
                await _in_thread(pool, self._prepare)
                self._describe()
                self.tally.advance()
                on_progress(self.tally)
                try:
                    if not self.tally.complete:
                        await self._work(pool, on_progress)
                finally:
                    self._describe()
        finally:
            children.end()
            CHILDREN.reset(token)
            pool.close()
        return self.tally

    def _warn_of_prices(self) -> None:
        earlier, given = self.folder.manifest(), self.plan.settings.prices
        for model in (earlier.prices or {}).keys() - given.keys() if earlier else ():
            self._warnings[f"The price of {model} is no longer given. The calls made so far keep the old one."] = None
        if earlier and earlier.prices is None and given:
            self._warnings["The results that were here already keep the prices that they were made with."] = None

    def _check_plan(self) -> None:
        """For a subclass: what else must hold before a call is paid for."""

    def _completed(self, cells: list[Cell], row: Row) -> list[Cell]:
        """For a subclass: a row's cells as they are to be stored. It is called in a thread."""
        return cells

    def _describe(self) -> None:
        warnings = tuple(self._warnings)
        self.folder.describe(dataclasses.replace(self._manifest, warnings=warnings, is_capped=self.allowance.is_spent))

    def _prepare(self) -> None:
        earlier = self.folder.manifest()
        has_results = bool(earlier and next(self.folder.cells(), None))
        if earlier and has_results and self._is_another_version(earlier):
            self.folder.begin_version()
        elif not has_results:
            (self.folder.path / LIST).unlink(missing_ok=True)
        is_all_known = (earlier and earlier.knows_files_read) or not next(self.folder.cells(), None)
        self._manifest = dataclasses.replace(
            self._manifest, knows_files_read=bool(is_all_known and not self._is_remote)
        )
        if self.plan.retry_failed and any(cell.error for cell, _, _ in self.folder.cells()):
            self.folder.rewrite(cell for cell, _, _ in self.folder.cells() if not cell.error)
        self._versions = self.folder.earlier_versions()

    def _is_another_version(self, earlier: Manifest) -> bool:
        return is_another_version(earlier, self._manifest) or any_has_changed(self.folder.path, self.plan.program)

    async def _work(self, pool: Pool, on_progress: Callable[[Tally], None]) -> None:
        suspects = Suspects(self.folder)
        suspected = suspects.listed()

        async def work(run_one: Runner, pending: Iterator[_Pending], is_alone: bool = False) -> None:
            for run, index, row, variants in pending:
                if not await self.allowance.admit():
                    return
                with contextlib.ExitStack() as stack:
                    if is_alone:
                        stack.enter_context(suspects.running_alone(self._failures(run, index, row, variants)))
                    self.on_row((run, index), True)
                    cells = await self._try(run_one, run, index, row, variants)
                    self.allowance.note(cells, is_paid=not self._is_remote)
                    cells = await _in_thread(pool, functools.partial(self._completed, cells, row))
                self.folder.append(cells)
                self.on_row((run, index), False)
                self.tally.advance()
                on_progress(self.tally)
                if len(self.tally.done) % _ROWS_BETWEEN_COLLECTIONS == 0:
                    gc.collect()  # a finished run is old and cyclic garbage, which Python is slow to look for

        async with self._runner() as (run_one, at_once):
            if suspected:
                await work(run_one, (each for each in self._pending() if each[:2] in suspected), is_alone=True)
                suspects.clear()
            pending = self._pending()
            tasks = [asyncio.create_task(work(run_one, pending)) for _ in range(at_once)]
            try:
                await asyncio.gather(*tasks)
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)

    def _failures(self, run: int, index: int, row: Row, variants: list[Variant]) -> list[Cell]:
        """The results of a row that kills the process. The first is charged for the calls that it has got through."""
        recorded, counted = self._recorded(run, index, row, variants)
        replies = {key: reply for each in recorded.values() for key, reply in each.items()}
        paid = sum((reply.usage for key, reply in replies.items() if key not in counted), Usage())
        cells = [Cell(run, index, variant, "failed") for variant in variants]
        cells[0] = dataclasses.replace(cells[0], paid=paid)
        return self._completed(cells, row)

    @property
    def _is_remote(self) -> bool:
        return bool(self.plan.cluster) and not self.plan.is_free

    @contextlib.asynccontextmanager
    async def _runner(self) -> AsyncIterator[tuple[Runner, int]]:
        """With the number of rows that keeps the allowed calls in flight busy."""
        plan, at_once = self.plan, rows_at_once(self.plan)
        if plan.cluster and self._is_remote:
            from ppdl.evaluation.cluster.client import on_cluster

            async with on_cluster(plan.cluster, self._bundle, plan.settings.workers, at_once) as remote:
                yield remote
        else:
            resources = Resources(Capacity(plan.settings.workers), self.allowance.purse, checking=self._checking)
            files = FilesRead(self.folder.path, plan.program)
            async with connections_kept():
                yield functools.partial(self._run_here, resources, files), at_once

    async def _run_here(
        self, resources: Resources, files: FilesRead, trial: Trial, logs: list[LogWriter]
    ) -> list[Cell]:
        def note(log: LogWriter, event: Event) -> None:
            log(event)
            self._waits.note(event)
            if isinstance(event, CallFinished) and not event.reused:
                self.paid += event.reply.usage
            elif isinstance(event, CallAbandoned) and event.usage:
                self.paid += event.usage
            if isinstance(event, FileUsed):  # also one that a cache or another process reads
                files.note_file(os.path.abspath(event.file), for_writing=False)

        with files.watching():
            return await run_row(trial, self.plan.program, resources, [functools.partial(note, log) for log in logs])

    def _pending(self) -> Iterator[_Pending]:
        plan = self.plan
        only, runs = (sampled_rows(len(self._digests)), 1) if plan.is_estimate else (plan.only, plan.runs)
        for index, (digest, row) in enumerate(zip(self._digests, rows_of(plan), strict=False)):
            if row.digest != digest:
                raise _changed(plan.dataset, plan)
            if only is not None and index not in only:
                continue
            for run in range(runs):
                if variants := self.tally.missing(run, index):
                    yield run, index, row, variants

    async def _try(self, run_one: Runner, run: int, index: int, row: Row, variants: list[Variant]) -> list[Cell]:
        paths = [self.folder.log(run, index, row.digest, variant) for variant in variants]
        recorded, counted = self._recorded(run, index, row, variants)
        seed = random.Random(f"{self._manifest.seed}/{run}/{index}").randrange(10**9)
        common = dataclasses.replace(
            self.plan.settings,
            seed=seed,
            data=variables_of(self.plan, row),
            max_cost=self.allowance.left,
            calibration=None,
        )
        replies = {key: reply for each in recorded.values() for key, reply in each.items()}
        trial = Trial(run, index, common, tuple(variants), replies, counted, is_for_grading=not self.plan.output)
        cells: list[Cell] = []

        def restore_logs() -> None:
            """Or a row that was only tried for free would later pass for a run that was stopped."""
            for path in () if cells else paths:
                _log_with(recorded.get(path, {}), path).close()

        with contextlib.ExitStack() as stack:
            if self.plan.is_free:
                stack.callback(restore_logs)
            logs = [_log_with(recorded.get(path, {}), path) for path in paths]
            for log in logs:
                stack.callback(log.close)
            cells = await run_one(trial, logs)
        if self._is_remote:
            self.paid += sum((cell.paid for cell in cells), Usage())
        if changed := self._bundle.changed_file():
            raise _changed(self._bundle.root / changed, self.plan)
        if trouble := next((log.trouble for log in logs if log.trouble), None):
            raise PdlError(trouble)
        return cells

    def _recorded(
        self, run: int, index: int, row: Row, variants: list[Variant]
    ) -> tuple[dict[Path, dict[str, Reply]], frozenset[str]]:
        """The replies in each of a row's logs, and the keys of those that a result has been charged for."""
        inherited = self._inherit(run, index, row)
        recorded = {log: _replies_in(log) for log in sorted(inherited.parent.glob("*.jsonl"))}
        finished = (self.folder.log(run, index, row.digest, s) for s in self.tally.columns if s not in variants)
        return recorded, frozenset(key for log in (inherited, *finished) for key in recorded.get(log, ()))

    def _inherit(self, run: int, index: int, row: Row) -> Path:
        """The log of all that earlier versions paid for on this row. It is handed on, so only the last is read."""
        log = self.folder.logs(run, index, row.digest) / _INHERITED
        if log.exists():
            return log
        folders = (folder.logs(run, index, row.digest) for folder in self._versions)
        logs = next(filter(None, (sorted(folder.glob("*.jsonl")) for folder in folders)), [])
        replies = {key: reply for each in logs for key, reply in _replies_in(each).items()}
        if replies:
            _log_with(replies, log, self._warnings.setdefault).close()
        return log


def rows_at_once(plan: Plan) -> int:
    needed = plan.scope(0).needed
    wanted = 2 * plan.settings.workers // max(variant.particles for variant in needed)
    return max(min(wanted, _MOST_ROWS_AT_ONCE, _MOST_OPEN_LOGS // len(needed)), 2)


def _log_with(replies: dict[str, Reply], path: Path, warn: Callable[[str], None] = lambda message: None) -> LogWriter:
    """A new log that starts with the replies that are paid for already."""
    return LogWriter(path, warn, [ReplyKept(key=key, reply=reply) for key, reply in replies.items()])


def _replies_in(log: Path) -> dict[str, Reply]:
    try:
        return read_earlier(log).replies
    except PdlError:
        return {}  # it was cut off before its first line


def _changed(file: Path, plan: Plan) -> PdlError:
    hint = "run the same command again: it carries on, and takes a changed program as a new version"
    return file_error(file, f"this changed during the {'batch' if plan.output else 'evaluation'}", hint)


async def _in_thread(pool: Pool, work: Callable[[], T]) -> T:
    value, error = await pool.run(work)
    if error:
        raise error
    return cast(T, value)
