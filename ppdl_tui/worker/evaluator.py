"""An evaluation or a batch in a child process: its work there, and what its supervisor makes of that."""

import asyncio
import dataclasses
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from ppdl.errors import PdlError, Position, Problem
from ppdl.evaluation.folder import Folder
from ppdl.evaluation.plan import Plan
from ppdl.evaluation.suspects import RunAndRow, Suspects
from ppdl.evaluation.tally import Tally
from ppdl.machine.python.console import capture_prints
from ppdl.report import Usage
from ppdl_tui.system.processes import died
from ppdl_tui.worker import messages
from ppdl_tui.worker.link import Link
from ppdl_tui.worker.supervisor import Outcome

if TYPE_CHECKING:
    from ppdl.evaluation.driver import Driver

_MOST_FATAL_ROWS = 3
"""After so many in a row, the program is likelier at fault than the rows."""
_PULSE_SECONDS = 0.25
_SILENCE_SECONDS = 3.0
"""Beyond the timeout. Importing a large library can hold the loop for a while, too."""


def evaluate(
    plan: Plan,
    link: Link,
    on_progress: Callable[[Tally], None] = lambda tally: None,
    on_wait: Callable[[str], None] = lambda note: None,
) -> bool:
    # The supervisor's process has no need of the engine.
    from ppdl.evaluation.batches.batch import Batch
    from ppdl.evaluation.graders.evaluation import Evaluation

    try:
        evaluation = Batch(plan) if plan.output else Evaluation(plan)
        evaluation.on_wait = on_wait
        evaluation.on_row = lambda row, is_running: link.tell(messages.RowMoved(*row, is_running))
        with capture_prints():
            asyncio.run(_execute(evaluation, link, on_progress))
    except PdlError as error:
        link.tell(messages.Refused(error.problem))
        return True
    return bool(plan.settings.timeout) or not evaluation.tally.complete  # a timeout cuts single rows short


async def _execute(evaluation: "Driver", link: Link, on_progress: Callable[[Tally], None]) -> None:
    has_begun = False

    def beat() -> None:
        link.tell(messages.Pulse(evaluation.paid))
        asyncio.get_running_loop().call_later(_PULSE_SECONDS, beat)

    def progress(tally: Tally) -> None:
        nonlocal has_begun
        if not has_begun:
            has_begun = True
            beat()
        on_progress(tally)

    task = asyncio.create_task(evaluation.execute(progress))
    link.interrupts.call(task.cancel)
    await asyncio.wait([task])
    if has_begun:
        link.tell(messages.Pulse(evaluation.paid))
    if not task.cancelled():
        task.result()


class EvaluationWatch:
    """All rows share one loop, and their timeouts with it. So a loop that stands for longer has overrun them."""

    def __init__(self, plan: Plan, on_begun: Callable[[], None] = lambda: None) -> None:
        self.begun = threading.Event()
        """The folder describes this evaluation."""
        self._plan, self._on_begun = plan, on_begun
        self._refusal: Problem | None = None
        self._silence = self._looked_at = 0.0
        self.paid: Usage | None = Usage()
        """By this command. None once a process has died, whose last calls nobody has heard of."""
        self._running: set[RunAndRow] = set()
        self._fatal_rows = 0
        """How many have killed the process since a row last ended."""
        self._hint = ""

    def note(self, notice: messages.Notice) -> None:
        self._silence = 0.0
        match notice:
            case messages.Refused():
                self._refusal = notice.problem
            case messages.RowMoved(is_running=True):
                self._running.add((notice.run, notice.row))
            case messages.RowMoved():
                self._running.discard((notice.run, notice.row))
                self._fatal_rows = 0
            case messages.Pulse():
                if self.paid is not None:
                    self.paid = notice.paid
                if not self.begun.is_set():
                    self.begun.set()
                    self._on_begun()

    def plan_after(self, outcome: Outcome) -> Plan | None:
        """The plan for a new process, if a row has killed this one and the others can still finish."""
        running, self._running = self._running, set()
        if not outcome.death:
            return None
        self.paid = None
        if not running or outcome.interrupted or self._plan.cluster:
            return None
        try:
            self._fatal_rows += Suspects(Folder(self._plan.out)).note_death(running, outcome.death)
        except PdlError as error:
            self._refusal = error.problem
            return None
        if self._fatal_rows >= _MOST_FATAL_ROWS:
            self._hint = f"{_MOST_FATAL_ROWS} rows have done so, one after another, and are recorded as failed"
            return None
        if self._plan.settings.max_cost:  # a new process could not know how much of the cap is left
            self._hint = "the same command runs the rows in doubt one at a time, and goes on past the one at fault"
            return None
        return dataclasses.replace(self._plan, retry_failed=False)

    def is_late(self) -> bool:
        before, self._looked_at = self._looked_at, time.monotonic()
        timeout = self._plan.settings.timeout
        if not timeout or self._plan.cluster or not self.begun.is_set():  # on a cluster the rows run elsewhere
            return False
        self._silence += min(self._looked_at - before, _PULSE_SECONDS)  # time under Ctrl-Z is no silence
        return self._silence > timeout + _SILENCE_SECONDS

    def problem_after(self, outcome: Outcome) -> Problem | None:
        if self._refusal:
            return self._refusal
        if outcome.death:
            problem = died(outcome.death)
            return dataclasses.replace(problem, hint=self._hint or problem.hint)
        if outcome.given_up and not outcome.interrupted:
            subject = "this" if outcome.holder else "the program"
            message = (
                f"{subject} held a row long past --timeout and could not be interrupted, so the evaluation was ended"
            )
            hint = 'it will do so again: move the work into a "lang: command" block, which a timeout can end'
            return Problem(message, outcome.holder or Position(str(self._plan.program)), hint)
        return None
