"""Runs an evaluation in this process."""

import asyncio
from collections.abc import Callable

from ppdl.evaluation.driver import Evaluation
from ppdl.evaluation.tally import Tally
from ppdl.machine.console import capture_prints


def carry_out(
    evaluation: Evaluation, on_progress: Callable[[Tally], None], arm: Callable[[Callable[[], object]], None]
) -> None:
    """`arm` is called on the event loop, with the function that stops the evaluation. Raises PdlError."""

    async def work() -> None:
        task = asyncio.create_task(evaluation.execute(on_progress))
        arm(task.cancel)
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()

    with capture_prints():
        asyncio.run(work())
