"""Inside a child process: applies an answer from a log, and tells the parent of each step."""

import asyncio

from ppdl.events.log import EVENTS
from ppdl.events.types import ActionNoted, Advice, ApplyingEnded, Event
from ppdl.machine.python.console import Console, capture_prints
from ppdl.runs.applying.from_log import LogOrder, carry_out
from ppdl_tui.worker.link import Link


def apply_from_log(wanted: LogOrder, console: Console, link: Link) -> bool:
    """Gives whether it was cut short."""
    has_failed = False

    def post(event: Event) -> None:
        nonlocal has_failed
        if isinstance(event, ActionNoted | ApplyingEnded | Advice):
            has_failed = isinstance(event, ApplyingEnded) and bool(event.failure)
            link.send(EVENTS.encode(event).encode())

    async def until_stopped() -> None:
        work = asyncio.create_task(carry_out(wanted, [post], console))
        link.interrupts.call(work.cancel)
        await asyncio.wait([work])
        if not work.cancelled():
            work.result()

    with capture_prints():
        asyncio.run(until_stopped())
    return has_failed
