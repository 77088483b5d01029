"""An evaluation or a batch in a child process: its work there, and what its supervisor makes of that."""

import asyncio
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from ppdl.errors import PdlError, Position, Problem
from ppdl.evaluation.plan import Plan
from ppdl.evaluation.tally import Tally
from ppdl.machine.python.console import capture_prints
from ppdl_tui.system.processes import died
from ppdl_tui.worker import messages
from ppdl_tui.worker.link import Link
from ppdl_tui.worker.supervisor import Outcome

if TYPE_CHECKING:
    from ppdl.evaluation.driver import Driver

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
        with capture_prints():
            asyncio.run(_execute(evaluation, link, on_progress))
    except PdlError as error:
        link.tell(messages.Refused(error.problem))
        return True
    return bool(plan.settings.timeout) or not evaluation.tally.complete  # a timeout cuts single rows short


async def _execute(evaluation: "Driver", link: Link, on_progress: Callable[[Tally], None]) -> None:
    has_begun = False

    def beat() -> None:
        link.tell(messages.Pulse())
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

    def note(self, notice: messages.Notice) -> None:
        self._silence = 0.0
        if isinstance(notice, messages.Refused):
            self._refusal = notice.problem
        elif not self.begun.is_set():
            self.begun.set()
            self._on_begun()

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
            return died(outcome.death)
        if outcome.given_up and not outcome.interrupted:
            subject = "this" if outcome.holder else "the program"
            message = (
                f"{subject} held a row long past --timeout and could not be interrupted, so the evaluation was ended"
            )
            hint = 'it will do so again: move the work into a "lang: command" block, which a timeout can end'
            return Problem(message, outcome.holder or Position(str(self._plan.program)), hint)
        return None
