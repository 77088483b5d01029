"""Says that calls are waiting to be tried again, for whoever has no screen to see it on."""

import math
import time
from collections.abc import Callable

from ppdl.events.types import CallRetried, Event

_LONG_WAIT_SECONDS = 3
_SECONDS_BETWEEN_NOTES = 20


class Waits:
    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._told_at = -math.inf

    def note(self, event: Event) -> None:
        if not isinstance(event, CallRetried) or event.delay < _LONG_WAIT_SECONDS:
            return
        if time.monotonic() > self._told_at + _SECONDS_BETWEEN_NOTES:
            self._told_at = time.monotonic()
            self._tell(f"Waiting {event.delay:.0f} s to try a call again, because {event.reason}")
