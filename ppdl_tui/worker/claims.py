"""Answers one worker's claims to replies and to money, from the recording and the purse that all panes share."""

import threading
from collections.abc import Callable

from ppdl.events.types import Reply
from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import Claimant, ReplyStore
from ppdl_tui.worker import messages


class Claims:
    def __init__(self, recording: ReplyStore, purse: Purse, send: Callable[[object], None]) -> None:
        self._recording, self._purse, self._send = recording, purse, send
        self._tickets: dict[str, float] = {}
        """With what each call is likely to cost."""
        self._open: dict[str, Claimant] = {}
        self._lock = threading.Lock()

    def note(self, notice: messages.Claimed | messages.Fetched | messages.Released) -> None:
        key = notice.key

        def grant(reply: Reply | None) -> None:
            self._send(messages.Granted(key, reply))

        with self._lock:
            if isinstance(notice, messages.Claimed):
                self._open[key] = grant
                self._recording.claim(key, grant)
            elif isinstance(notice, messages.Fetched):
                self._open.pop(key, None)
                self._recording.keep(key, notice.reply)
            elif key in self._open:
                self._recording.release(key, self._open.pop(key))

    def note_money(self, notice: messages.Reserved | messages.Paid) -> None:
        ticket = notice.ticket
        if isinstance(notice, messages.Paid):
            self._tickets.pop(ticket, None)
            self._purse.pay(ticket, notice.cost)
            return

        def tell(admitted: bool | None) -> None:
            if admitted:
                self._tickets[ticket] = notice.likely
            self._send(messages.Admitted(ticket, admitted))

        self._purse.reserve(ticket, notice.likely, notice.most, tell)

    def release_all(self) -> None:
        """Other runs that wait for these calls then make them themselves."""
        with self._lock:
            while self._open:
                self._recording.release(*self._open.popitem())
            while self._tickets:
                self._purse.pay(*self._tickets.popitem())
