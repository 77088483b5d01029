"""Ctrl-C, SIGTERM and a closed terminal, as a request to stop."""

import asyncio
import signal
import sys
from collections.abc import Callable

POLL_SECONDS = 0.05


class Interrupts:
    """Takes the signals over. The request is polled for: a signal that lands on another thread wakes no loop."""

    def __init__(self, has_terminal: bool = True) -> None:
        self.came = False
        self.only_once = False
        """Whether the signal after the next ends the process outright."""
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

    def give_back(self) -> None:
        """From here on they end the process outright."""
        for number in self._signals:
            signal.signal(number, signal.SIG_DFL)

    def _note(self, number: int, frame: object) -> None:
        self.came = True
        if self.only_once:
            self.give_back()
