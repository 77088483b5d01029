"""Sorts what comes from a child process into events and notices."""

from collections.abc import Callable

from ppdl_tui.worker.messages import NOTICE_MARK, NOTICES, Notice


class Inbox:
    def __init__(self, on_events: Callable[[list[bytes]], None], on_notice: Callable[[Notice], None]) -> None:
        self._on_events, self._on_notice = on_events, on_notice
        self._unfinished = bytearray()

    def write(self, chunk: bytes) -> None:
        """Events are handed on many at a time, since the thread that reads must often wait while a screen draws."""
        self._unfinished += chunk
        if b"\n" not in chunk:
            return
        *lines, self._unfinished = self._unfinished.split(b"\n")
        events = [bytes(line) for line in lines if not line.startswith(NOTICE_MARK)]
        if events:
            self._on_events(events)
        for line in lines:
            if line.startswith(NOTICE_MARK):
                self._on_notice(NOTICES.decode(bytes(line[1:])))
