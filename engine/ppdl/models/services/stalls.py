"""How long either transport waits for a service that has gone silent."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable

STALL_SECONDS = 60.0
TIMEOUT_SECONDS = 600
ENDED_EARLY = "the stream ended before the reply did"


class BrokenStream(ConnectionError):
    """The same call may work if it is not streamed."""


@contextlib.asynccontextmanager
async def watched_for_stalls() -> AsyncIterator[Callable[[], None]]:
    """Gives what to call at each sign of life. The first starts the clock, as a model may think for minutes."""
    clock = asyncio.get_running_loop().time

    def heard() -> None:
        # Moving a timer at every chunk would cost more than reading the chunk.
        if (due := clock() + STALL_SECONDS) - (stall.when() or 0) > STALL_SECONDS / 20:
            stall.reschedule(due)

    try:
        async with asyncio.timeout(None) as stall:
            yield heard
    except TimeoutError:
        if stall.expired():
            raise BrokenStream("the reply stalled") from None
        raise
