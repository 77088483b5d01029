"""Applies an answer of a pane's run from that run's log, in a worker of its own."""

from collections import deque
from pathlib import Path

from ppdl.basics.commands import Apply
from ppdl.events.log import EVENTS
from ppdl.events.types import ApplyingEnded, Event
from ppdl.report import Answer
from ppdl.runs.applying.steps import begins_writing
from ppdl_tui.state.run import RunState
from ppdl_tui.system.processes import died
from ppdl_tui.worker.messages import ApplyingWanted
from ppdl_tui.worker.supervisor import Supervisor, spawned


class LogApplying:
    """For a saved run, and for a live one whose own worker has ended."""

    def __init__(self, state: RunState, log: Path, order: Apply, answer: Answer) -> None:
        self._state = state
        self._events: deque[Event] = deque()
        self._is_writing = False
        self._worker = Supervisor(spawned(), self._receive, must_finish=lambda: self._is_writing)
        self._worker.send(ApplyingWanted(log.absolute(), order, answer))
        self.is_over = False
        state.is_applying = True

    def advance(self) -> bool:
        """Folds the events that have come. True if there were any."""
        has_ended = self._worker.ended
        changed = bool(self._events)
        while self._events:
            event = self._events.popleft()
            self._state.apply(event)
            self.is_over |= isinstance(event, ApplyingEnded)
        if has_ended and not self.is_over:
            self.is_over = changed = True
            self._state.apply(ApplyingEnded(failure=died(self._worker.outcome.death or "it was stopped").message))
        return changed

    def close(self) -> None:
        """A diff that is being written is finished first."""
        self._worker.stop()
        while not self._worker.wait(1):
            pass
        self.advance()

    def _receive(self, lines: list[bytes]) -> None:
        for event in map(EVENTS.decode, lines):
            self._is_writing = begins_writing(event)
            self._events.append(event)
