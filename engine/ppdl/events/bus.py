"""Hands each event of a run to its listeners."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from ppdl.basics.secrets import Secrets
from ppdl.events.types import Advice, Event

Listener = Callable[[Event], None]


class Bus:
    """Used from the run's event loop only. Test `listening` first where an event is costly to build."""

    def __init__(self, listeners: Iterable[Listener] = (), streamed: bool = True) -> None:
        self._listeners = tuple(listeners)
        self._started = time.monotonic()
        self.listening = bool(self._listeners)
        self.streamed = streamed
        """Whether the listeners want replies piece by piece, which costs processor time."""
        self.secrets = Secrets()
        self.advice: dict[str, str] = {}

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def emit(self, kind: type[Event], /, **fields: Any) -> None:
        if self.listening:
            event = self.secrets.hide(kind(time=round(self.elapsed, 4), **fields))
            for listener in self._listeners:
                listener(event)

    def advise(self, topic: str, message: str) -> None:
        """Warn once about a topic. The report repeats the warning, so it needs no listener."""
        if topic not in self.advice:
            self.advice[topic] = message
            self.emit(Advice, topic=topic, message=message)
