"""Hands each event of a run to its listeners."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from ppdl.basics import debugging
from ppdl.basics.codes import Code
from ppdl.basics.secrets import Secrets
from ppdl.errors import shorten
from ppdl.events.hiding import hidden_event
from ppdl.events.types import Advice, CallAbandoned, CallFinished, CallRetried, CallStarted, Event, RunFinished

Listener = Callable[[Event], None]
_LOGGED = (CallStarted, CallRetried, CallFinished, CallAbandoned, Advice, RunFinished)
_LONGEST_LOGGED = 1000


class Bus:
    """Used from the run's event loop only. Test `listening` or `hears` first where an event is costly to build."""

    def __init__(self, listeners: Iterable[Listener] = (), streamed: bool = True) -> None:
        self._listeners = tuple(listeners)
        self._followers: dict[type[Event], tuple[Listener, ...]] = {}
        self._started = time.monotonic()
        self.listening = bool(self._listeners)
        """Whether anybody wants every event."""
        self.streamed = streamed
        """Whether the listeners want replies piece by piece, which costs processor time."""
        self.secrets = Secrets()
        self.advice: dict[str, str] = {}
        self.codes: dict[str, Code] = {}
        """Both are by topic."""
        if debugging.is_debugging():
            self.follow(self._log, _LOGGED)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def follow(self, follower: Listener, kinds: Iterable[type[Event]]) -> None:
        """Adds one who wants only these. A run that tells nothing else is several times quicker."""
        for kind in kinds:
            self._followers[kind] = (*self._followers.get(kind, ()), follower)

    def hears(self, kind: type[Event]) -> bool:
        return self.listening or kind in self._followers

    def emit(self, kind: type[Event], /, **fields: Any) -> None:
        self._send(self._listeners + self._followers.get(kind, ()), kind, fields)

    def tell_followers(self, kind: type[Event], /, **fields: Any) -> None:
        """What the listeners know from other events."""
        self._send(self._followers.get(kind, ()), kind, fields)

    def _send(self, listeners: tuple[Listener, ...], kind: type[Event], fields: dict[str, Any]) -> None:
        if listeners:
            event = hidden_event(kind(time=round(self.elapsed, 4), **fields), self.secrets)
            for listener in listeners:
                listener(event)

    def advise(self, topic: str, message: str, code: Code = "other") -> None:
        """Warn once about a topic. The report repeats the warning, so it needs no listener."""
        if topic not in self.advice:
            self.advice[topic] = message
            self.codes[topic] = code
            self.emit(Advice, topic=topic, message=message, code=code)

    def log_error(self, what: str, error: BaseException) -> None:
        """With its traceback, under `PPDL_DEBUG`."""
        debugging.log(what, self.secrets, error)

    def _log(self, event: Event) -> None:
        debugging.log(shorten(repr(event), _LONGEST_LOGGED), self.secrets)
