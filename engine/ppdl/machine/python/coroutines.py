"""Runs users' coroutines, on an event loop that is not the machine's.

One that blocks would otherwise hold up the run. The loop lasts as long as the process, as users' modules do, since a
client that one of them keeps is tied to the loop on which it was first used.
"""

import asyncio
import functools
import os
import threading
from collections.abc import Awaitable
from typing import Any

from ppdl.basics.processes import own_children

_starting = threading.Lock()


def awaited(work: Awaitable[Any]) -> Any:
    """Call it from a block's thread. It is cancelled when that block is stopped."""

    async def outcome() -> tuple[Any, BaseException | None]:
        try:
            return await work, None
        except (SystemExit, KeyboardInterrupt) as error:  # these would end the loop
            return None, error

    with _starting:
        loop = _loop_of(os.getpid())
    future = asyncio.run_coroutine_threadsafe(outcome(), loop)

    def stop() -> None:
        future.cancel()

    with own_children().stopping(stop):
        value, error = future.result()
    if error:
        raise error
    return value


@functools.cache
def _loop_of(process: int) -> asyncio.AbstractEventLoop:
    """A fork has none of its parent's threads."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="ppdl-coroutines", daemon=True).start()
    return loop
