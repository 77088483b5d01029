"""Keeps the served programs up to date: a save is tried out first, and only a good one replaces the last."""

import asyncio
import dataclasses
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from ppdl.basics.debugging import traceback_of
from ppdl.errors import PdlError, Problem
from ppdl.models.money.purse import Purse
from ppdl.models.transport.throttle import Capacity
from ppdl_tui.runs.launch import Launch
from ppdl_tui.runs.reloading import with_keys_hidden
from ppdl_tui.serving.job import Job
from ppdl_tui.serving.policy import Policy
from ppdl_tui.serving.pool import Contents, Pool
from ppdl_tui.serving.programs import Served, read_served, refuse_clashes
from ppdl_tui.system.file_watch import FileWatch
from ppdl_tui.worker import messages

_LOOK_SECONDS = 0.05
_TRIAL_SECONDS = 120

Tell = Callable[[str, Problem], None]
"""Takes "note", "warning" or "error" first."""


class Editions:
    def __init__(self, policy: Policy, pool: Pool, tell: Tell) -> None:
        self.programs: dict[str, Served] = {}
        self.broken: dict[str, Problem] = {}
        """By a program's name: why its last save is not served."""
        self._policy, self._pool, self._tell = policy, pool, tell
        self._watch = FileWatch()

    async def open(self, launches: Sequence[Launch]) -> None:
        """Raises PdlError."""
        refuse_clashes(launches, self._policy.renames)
        programs = [read_served(launch, self._policy.renames) for launch in launches]
        self._watch.watch(set().union(*(served.watched for served in programs)))
        for served in programs:
            await self._put_in_place(served)

    async def follow_saves(self) -> None:
        """Until it is cancelled."""
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            changed = set(self._watch.changes())
            for served in list(self.programs.values()) if changed else ():
                if changed & self._watched_for(served):
                    await self._reload(served)

    def close(self) -> None:
        self._watch.close()

    async def _reload(self, old: Served) -> None:
        try:
            await self._put_in_place(await asyncio.to_thread(read_served, old.launch, self._policy.renames))
        except Exception as error:  # the next save must still be heard of
            self.broken[old.name] = with_keys_hidden(_problem_of(error)).problem
            self._tell("error", self.broken[old.name])
            self._tell("note", Problem(f"{old.name} is served as it was before that save."))
        else:
            self.broken.pop(old.name, None)
            self._tell("note", Problem(f"{old.name} is reloaded."))
        self._watch.watch(set().union(*map(self._watched_for, self.programs.values())))

    def _watched_for(self, served: Served) -> set[Path]:
        """A mistake may be in a file that only the broken save brings in."""
        position = self.broken[served.name].position if served.name in self.broken else None
        return served.watched | {Path(position.file).absolute()} if position else served.watched

    async def _put_in_place(self, served: Served) -> None:
        if served.calls_services:
            await self._pool.import_litellm()
        others = (other.files for other in self.programs.values() if other.name != served.name)
        pinned = {path: content for files in (*others, served.files) for path, content in files.items()}
        await self._try_out(served, pinned)
        self.programs[served.name] = served
        for warning in served.warnings:
            self._tell("warning", with_keys_hidden(warning).problem)

    async def _try_out(self, served: Served, pinned: Contents) -> None:
        """A run that is stopped before its first step still checks its merge, its prices, sandbox and workspace."""
        total, settings = self._policy.max_total_cost, dataclasses.replace(served.settings, timeout=_TRIAL_SECONDS)
        job = Job(messages.RequestWanted(served.launch.program, settings, max_total_cost=total, is_trial=True))
        try:
            worker = await self._pool.take(pinned)
        except OSError as error:
            raise PdlError(f"cannot start a process: {error.strerror}") from None
        await job.run_in(worker, Capacity(1), Purse(math.inf))
        is_good = job.ending is not None and not job.ending.fault and not job.report.malformed
        if is_good:
            self._pool.renew(pinned)
        self._pool.give_back(worker, is_good)
        if job.ending and job.ending.fault:
            raise PdlError(f"trying the program out met a fault of ppdl-tui's own:\n{job.ending.fault}")
        if not is_good:
            raise PdlError(job.report.errors[0].problem if job.report.errors else "the program could not be started")


def _problem_of(error: Exception) -> Problem:
    if isinstance(error, PdlError):
        return error.problem
    return Problem(f"reloading met a fault of ppdl-tui's own:\n{traceback_of(error)}")
