"""Carries out an answer's diff and deferred actions, once and in order."""

import asyncio
import contextlib
import threading
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppdl.basics.actions import DIFF_KEY, Applied
from ppdl.basics.commands import Apply
from ppdl.basics.notes import result_text
from ppdl.errors import PdlError, shorten
from ppdl.events.log import LogWriter
from ppdl.events.types import ActionNoted
from ppdl.language.source import Place
from ppdl.machine.agents.deferring import Deferred
from ppdl.machine.agents.proposals import Proposal
from ppdl.machine.copies.scratch import IS_OUR_OWN_WORK, FolderName
from ppdl.machine.failures import failure_of
from ppdl.machine.runtime import Runtime
from ppdl.machine.strand import strand_of_the_run
from ppdl.models.request import BudgetSpent
from ppdl.runs.applying.journal import Journal, folder_of, opened_journal
from ppdl.runs.applying.steps import Step, doubtful_among, strangers_among
from ppdl.tools.results import TimedOut, ToolFailure

if TYPE_CHECKING:
    from ppdl.workspace.writing.writer import FolderWriter

_LONGEST_DETAIL = 2000
STOPPED = "applying was stopped"

_Work = Callable[[], Awaitable[Any]]


@dataclass(frozen=True, slots=True)
class Records:
    """Where applying is recorded, besides the log that an order names."""

    family: str
    own_logs: Sequence[LogWriter] = ()
    """The listeners without which no step may begin."""


class Applier:
    """Serves one order. It tells the runtime's bus of each step, before and after."""

    def __init__(self, runtime: Runtime, place: Place, order: Apply, records: Records) -> None:
        self._runtime = runtime
        self._place = place
        self._order = order
        self._records = records
        self._is_stopped = threading.Event()

    async def apply(self, proposal: Proposal, steps: list[Step]) -> str | None:
        """Gives the reason why it did not get to the end, if it did not."""
        works: list[_Work] = [partial(self._carry_out, proposal, deferred) for deferred in proposal.deferred]
        if proposal.diff:
            works.insert(0, partial(self._write_diff, proposal, steps[0]))

        async def all_steps(journal: Journal) -> str | None:
            if objection := self._objection(journal.earlier, steps):
                return objection
            return await self._take_steps(journal, list(zip(steps, works, strict=True)))

        return await self._recorded(all_steps)

    def tell_done_before(self, steps: list[Step]) -> None:
        """For a proposal of which nothing is left to do, and so nothing to load or to record."""
        for step in steps:
            self._runtime.bus.emit(ActionNoted, action=Applied(*step, "done before"))

    async def undo(self, workspace: Path, step: Step) -> str | None:
        """Restores the files that a diff replaced. Gives the reason if it could not."""

        async def restore(journal: Journal) -> str | None:
            before = next((entry for entry in journal.earlier if entry.key == step.key), Applied(*step, "done"))
            self._begin(journal, step)
            try:
                await self._to_its_end(self._writer_for(workspace, step).undo)
            except PdlError as error:
                self._note(journal, before)
                return error.problem.headline
            self._note(journal, Applied(*step, "undone"))
            return None

        return await self._recorded(restore)

    async def _recorded(self, work: Callable[[Journal], Awaitable[str | None]]) -> str | None:
        order = self._order
        is_logged = self._runtime.bus.listening or order.log is not None
        self._runtime.is_applying = True
        IS_OUR_OWN_WORK.set(True)  # it holds in this task alone
        try:
            with opened_journal(self._records.family if is_logged else None, order.log, order.earlier) as journal:
                failure: str | None = STOPPED
                try:
                    failure = await work(journal)
                except PdlError as error:
                    failure = error.problem.headline
                finally:
                    journal.end(self._runtime.bus.secrets.hide(failure))
                return failure
        except PdlError as error:
            return error.problem.headline

    def _objection(self, earlier: tuple[Applied, ...], steps: list[Step]) -> str | None:
        """Found before anything is done."""
        accepted = {entry.key for entry in self._order.earlier} if self._order.is_confirmed else set()
        if strangers := [entry for entry in strangers_among(earlier, steps) if entry.key not in accepted]:
            named = "; ".join(f"{shorten(entry.title, 200)} ({entry.state})" for entry in strangers)
            return (
                f"this run, or one that it reused, had another leader or choice, which was applied: {named}. "
                "`ppdl-tui apply` can undo a diff, or apply this answer on top"
            )
        doubtful = doubtful_among(earlier, steps)
        if doubtful and not self._order.in_doubt:
            return (
                f"{shorten(doubtful[0].title, 200)} is in doubt: an earlier run began it, and did not see it end. Find "
                "out whether it happened, and then pass --in-doubt skip or --in-doubt repeat"
            )
        return None

    async def _take_steps(self, journal: Journal, steps: list[tuple[Step, _Work]]) -> str | None:
        earlier = {entry.key: entry for entry in journal.earlier}
        for number, (step, work) in enumerate(steps, 1):
            if self._is_stopped.is_set():
                return STOPPED
            if self._is_behind_us(earlier.get(step.key)):
                self._note(journal, Applied(*step, "done before"))
                continue
            self._begin(journal, step)
            outcome = await self._outcome_of(step, work)
            self._note(journal, outcome)
            if outcome.state != "done":
                return _why_it_ended(outcome, remaining=len(steps) - number)
        return None

    def _is_behind_us(self, entry: Applied | None) -> bool:
        if entry is None:
            return False
        return entry.is_done or (entry.state == "in doubt" and not entry.is_diff and self._order.in_doubt == "skip")

    def _begin(self, journal: Journal, step: Step) -> None:
        """Raises PdlError unless every record now says that the step is in doubt."""
        try:
            self._note(journal, Applied(*step, "in doubt"))
            for log in self._records.own_logs:
                if not log.is_whole:
                    raise PdlError(f"cannot record the action, since the log {log.path} is incomplete")
        except PdlError as error:
            with contextlib.suppress(PdlError):
                self._note(journal, Applied(*step, "failed", "it was not begun, since that could not be recorded"))
            raise error

    async def _outcome_of(self, step: Step, work: _Work) -> Applied:
        try:
            result = await work()
        except TimedOut as error:
            return Applied(*step, "in doubt", str(error))
        except BudgetSpent:
            return Applied(*step, "in doubt", "it got as far as a call of a model, which it may not make")
        except ToolFailure as error:
            return Applied(*step, "failed", shorten(str(error), _LONGEST_DETAIL))
        except Exception as error:
            reason = failure_of(error, self._place, None).problem.message
            return Applied(*step, "failed", shorten(reason, _LONGEST_DETAIL))
        return Applied(*step, "done", "" if result is None else shorten(result_text(result), _LONGEST_DETAIL))

    async def _write_diff(self, proposal: Proposal, step: Step) -> None:
        assert proposal.workspace
        writer = self._writer_for(proposal.workspace, step)
        await self._to_its_end(partial(writer.apply, proposal.changes, self._runtime.scratch.contents))

    def _writer_for(self, workspace: Path, step: Step) -> "FolderWriter":
        from ppdl.workspace.writing.writer import FolderWriter

        def tell(message: str) -> None:
            self._runtime.loop.call_soon_threadsafe(self._runtime.bus.advise, "recovery", message, "workspace")

        backup = folder_of(self._records.family) / step.key.removeprefix(DIFF_KEY)
        return FolderWriter(workspace, backup, tell, self._is_stopped.is_set)

    async def _to_its_end(self, write: Callable[[], None]) -> None:
        """A stop waits for a transaction, and keeps only the steps after it from beginning."""
        writing = asyncio.ensure_future(asyncio.to_thread(write))
        while not writing.done():
            try:
                await asyncio.wait([writing])
            except asyncio.CancelledError:
                self._is_stopped.set()
        writing.result()

    async def _carry_out(self, proposal: Proposal, deferred: Deferred) -> Any:
        strand = strand_of_the_run(self._runtime, self._place)
        strand.identity.folder = FolderName(proposal.workspace) if proposal.workspace else proposal.folder
        own_work = IS_OUR_OWN_WORK.set(False)
        try:
            return await deferred.carry_out(strand)
        finally:
            IS_OUR_OWN_WORK.reset(own_work)

    def _note(self, journal: Journal, entry: Applied) -> None:
        try:
            journal.add(self._runtime.bus.secrets.hide(entry))
        finally:
            self._runtime.bus.emit(ActionNoted, action=entry)


def _why_it_ended(outcome: Applied, remaining: int) -> str:
    verb = "failed" if outcome.state == "failed" else "is in doubt"
    reason = f"{shorten(outcome.title, 200)} {verb}: {outcome.detail.rstrip('.')}."
    if not remaining:
        return reason
    if remaining == 1:
        return f"{reason} The action after it did not run."
    return f"{reason} The {remaining} actions after it did not run."
