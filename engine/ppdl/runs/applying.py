"""Carries out the winner's diff and deferred actions, once and in order."""

import contextlib
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from ppdl.basics.actions import Applied
from ppdl.basics.commands import Apply
from ppdl.basics.notes import result_text
from ppdl.errors import PdlError, shorten
from ppdl.events.types import ActionNoted
from ppdl.language.source import Place
from ppdl.machine.agents.calling import TimedOut
from ppdl.machine.agents.deferring import Deferred
from ppdl.machine.agents.proposals import Proposal
from ppdl.machine.copies.scratch import FolderName
from ppdl.machine.failures import failure_of
from ppdl.machine.runtime import Runtime
from ppdl.machine.strand import strand_of_the_run
from ppdl.models.request import BudgetSpent
from ppdl.runs.journal import Step, kept_in, latest, strangers_among
from ppdl.tools.results import ToolFailure

_LONGEST_DETAIL = 2000


class Applier:
    def __init__(self, runtime: Runtime, place: Place, proposal: Proposal, steps: list[Step], order: Apply) -> None:
        self._runtime, self._place, self._proposal, self._steps, self._order = runtime, place, proposal, steps, order
        self._also_note: Callable[[Applied], None] = lambda entry: None

    async def apply(self) -> str | None:
        """Why it did not get to the end, if it did not."""
        order, earlier = self._order, list(self._order.earlier)
        self._runtime.is_applying = True
        try:
            with contextlib.ExitStack() as stack:
                if order.log:
                    known, self._also_note = stack.enter_context(kept_in(order.log))
                    earlier = [*earlier, *known, *(entry for entry in earlier if entry.state.startswith("done"))]
                states = {entry.key: entry.state for entry in latest(earlier)}
                return self._objection(latest(earlier)) or await self._carry_out_all(states)
        except PdlError as error:
            return error.problem.headline

    def _objection(self, earlier: tuple[Applied, ...]) -> str | None:
        """Found before anything is done."""
        strangers = strangers_among(earlier, self._steps)
        if strangers and not self._order.is_confirmed:
            named = "; ".join(f"{shorten(entry.title, 200)} ({entry.state})" for entry in strangers)
            return (
                f"the reused run had another leader, which was applied: {named}. To apply this one too, do not reuse it"
            )
        doubtful = [entry for entry in earlier if entry.state == "in doubt" and entry not in strangers]
        if doubtful and not self._order.in_doubt:
            return (
                f"{shorten(doubtful[0].title, 200)} is in doubt: an earlier run began it, and did not see it end. Find "
                "out whether it happened, and then pass --in-doubt skip or --in-doubt repeat"
            )
        return None

    async def _carry_out_all(self, states: dict[str, Any]) -> str | None:
        works: list[Callable[[], Awaitable[Any]]] = [self._write_diff] if self._proposal.diff else []
        works += [partial(self._carry_out, deferred) for deferred in self._proposal.deferred]
        for number, (step, work) in enumerate(zip(self._steps, works, strict=True), 1):
            state = states.get(step.key)
            if state in ("done", "done before") or (state == "in doubt" and self._order.in_doubt == "skip"):
                self._note(Applied(*step, "done before"))
                continue
            self._note(Applied(*step, "in doubt"))
            outcome = await self._outcome_of(step, work)
            self._note(outcome)
            if outcome.state != "done":
                rest = len(works) - number
                left = f" The {'action' if rest == 1 else f'{rest} actions'} after it did not run." if rest else ""
                verb = "failed" if outcome.state == "failed" else "is in doubt"
                return f"{shorten(step.title, 200)} {verb}: {outcome.detail.rstrip('.')}.{left}"
        return None

    async def _outcome_of(self, step: Step, work: Callable[[], Awaitable[Any]]) -> Applied:
        try:
            result = await work()
        except TimedOut as error:
            return Applied(*step, "in doubt", str(error))
        except BudgetSpent:
            return Applied(*step, "in doubt", "the budget was spent in the middle of it")
        except Exception as error:
            reason = (
                str(error) if isinstance(error, ToolFailure) else failure_of(error, self._place, None).problem.message
            )
            return Applied(*step, "failed", shorten(reason, _LONGEST_DETAIL))
        return Applied(*step, "done", "" if result is None else shorten(result_text(result), _LONGEST_DETAIL))

    async def _write_diff(self) -> None:
        """On the loop itself, so that no stop falls in the middle."""
        from ppdl.workspace.writing import are_written, write_changes

        workspace = self._runtime.scratch.workspace
        assert workspace
        if not are_written(self._proposal.changes, workspace.original):
            write_changes(self._proposal.changes, workspace.original)

    async def _carry_out(self, deferred: Deferred) -> Any:
        strand, workspace = strand_of_the_run(self._runtime, self._place), self._runtime.scratch.workspace
        strand.identity.folder = FolderName(workspace.original) if workspace else self._proposal.folder
        return await deferred.carry_out(strand)

    def _note(self, entry: Applied) -> None:
        self._also_note(self._runtime.bus.secrets.hide(entry))
        self._runtime.bus.emit(ActionNoted, action=entry)
