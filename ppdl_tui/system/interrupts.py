"""Ctrl-C, SIGTERM and a closed terminal, as a request to stop."""

import asyncio
import contextlib
import signal
import sys
from collections.abc import Callable, Iterator

POLL_SECONDS = 0.05


class Interrupts:
    """Takes the signals over. The request is polled for: a signal that lands on another thread wakes no loop."""

    def __init__(self, has_terminal: bool = True) -> None:
        self.came = False
        self.only_once = False
        """Whether the signal after the next ends the process outright."""
        self._seconds_after_hangup = 0
        self._signals = [signal.SIGINT, signal.SIGTERM]
        # Under nohup, a command is meant to outlive its terminal.
        if has_terminal and sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            self._signals.append(signal.SIGHUP)
        for number in self._signals:
            signal.signal(number, self._note)

    def call(self, stop: Callable[[], object]) -> None:
        """Have the running loop call this once there is a request."""
        if self.came:
            stop()
        else:
            asyncio.get_running_loop().call_later(POLL_SECONDS, self.call, stop)

    @contextlib.contextmanager
    def ended_after_hangup(self, seconds: int) -> Iterator[None]:
        """Around work that draws. A terminal that is cut off may take no more output, and block it for ever."""
        self._seconds_after_hangup = seconds
        try:
            yield
        finally:
            self._seconds_after_hangup = 0
            if sys.platform != "win32" and self.came:
                signal.alarm(0)

    def give_back(self) -> None:
        """From here on they end the process outright."""
        for number in self._signals:
            signal.signal(number, signal.SIG_DFL)

    def _note(self, number: int, frame: object) -> None:
        self.came = True
        if sys.platform != "win32" and number == signal.SIGHUP and self._seconds_after_hangup:
            signal.alarm(self._seconds_after_hangup)  # which ends the process, and its children clear up
        if self.only_once:
            self.give_back()
