"""Runs an evaluation under a watchdog, and waits for it."""

import asyncio
import os
import time
from collections.abc import Callable

from ppdl.errors import PdlError, Position, Problem
from ppdl.evaluation.driver import Evaluation
from ppdl.evaluation.plan import Plan
from ppdl.evaluation.tally import Tally
from ppdl.events.codec import Codec
from ppdl.machine.python.console import capture_prints
from ppdl_tui.system.interrupts import Interrupts
from ppdl_tui.system.processes import died, end_descendants
from ppdl_tui.worker.watchdog import Tell, watched

_STARTED, _BEGUN, _PULSE = b"started", b"begun", b"pulse"
_PROBLEMS: Codec[Problem] = Codec([Problem])
_PULSE_SECONDS = 0.25
_SILENCE_SECONDS = 3.0
"""Beyond the timeout. Importing a large library can hold the loop for a while, too."""


def carry_out(
    plan: Plan,
    on_progress: Callable[[Tally], None] = lambda tally: None,
    on_started: Callable[[], None] = lambda: None,
    on_begun: Callable[[], None] = lambda: None,
) -> Position | None:
    """Until it ends or is interrupted. Gives the line that kept it from stopping, if one did. Raises PdlError.

    `on_progress` is called where the rows run, and the others here: `on_started` once threads may be started, and
    `on_begun` once the folder describes this evaluation.
    """
    # On a cluster the rows run elsewhere.
    pulse, problems = _Pulse(None if plan.cluster else plan.settings.timeout), []

    def work(tell: Tell, interrupts: Interrupts) -> bool:
        tell(_STARTED)
        try:
            evaluation = Evaluation(plan)
            with capture_prints():
                asyncio.run(_execute(evaluation, on_progress, tell, interrupts))
        except PdlError as error:
            tell(_PROBLEMS.encode(error.problem).encode())
            return True
        if plan.settings.timeout:  # rows that it cut short may have left some
            end_descendants(os.getpid())
        return not evaluation.tally.complete

    def hear(line: bytes) -> None:
        if line == _STARTED:
            on_started()
        elif line == _BEGUN:
            on_begun()
        elif line == _PULSE:
            pulse.felt()
        else:
            problems.append(_PROBLEMS.decode(line))

    with watched(work, hear, pulse.has_stopped) as outcome:
        pass
    if outcome.death:
        problems.append(died(outcome.death))
    if outcome.given_up and not outcome.interrupted:
        subject = "this" if outcome.holder else "the program"
        message = f"{subject} held a row long past --timeout and could not be interrupted, so the evaluation was ended"
        hint = 'it will do so again: move the work into a "lang: command" block, which a timeout can end'
        problems.append(Problem(message, outcome.holder or Position(str(plan.program)), hint))
    if problems:
        raise PdlError(problems[0])
    return outcome.holder


async def _execute(
    evaluation: Evaluation, on_progress: Callable[[Tally], None], tell: Tell, interrupts: Interrupts
) -> None:
    has_begun = False

    def beat() -> None:
        tell(_PULSE)
        asyncio.get_running_loop().call_later(_PULSE_SECONDS, beat)

    def progress(tally: Tally) -> None:
        nonlocal has_begun
        if not has_begun:
            has_begun = True
            tell(_BEGUN)
            beat()
        on_progress(tally)

    task = asyncio.create_task(evaluation.execute(progress))
    interrupts.call(task.cancel)
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()


class _Pulse:
    """All rows share one loop, and their timeouts with it. So a loop that stands for longer has overrun them."""

    def __init__(self, timeout: float | None) -> None:
        self._timeout = timeout
        self._silence: float | None = None
        self._looked_at = 0.0

    def felt(self) -> None:
        self._silence = 0.0

    def has_stopped(self) -> bool:
        before, self._looked_at = self._looked_at, time.monotonic()
        if not self._timeout or self._silence is None:
            return False
        self._silence += min(self._looked_at - before, _PULSE_SECONDS)  # time under Ctrl-Z is no silence
        return self._silence > self._timeout + _SILENCE_SECONDS
