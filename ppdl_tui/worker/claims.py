"""Answers one worker's claims to replies, money and local models, from what all panes share."""

import threading
from collections.abc import Callable
from pathlib import Path

from ppdl.events.types import Reply
from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import Claimant, ReplyStore
from ppdl_tui.worker import messages


class Claims:
    def __init__(self, store: ReplyStore, purse: Purse, send: Callable[[object], None]) -> None:
        self._store, self._purse, self._send = store, purse, send
        self._tickets: dict[str, float] = {}
        """With what each call is likely to cost."""
        self._open: dict[str, Claimant] = {}
        self._lock = threading.Lock()

    def note(self, notice: messages.Notice) -> None:
        match notice:
            case messages.Claimed() | messages.Fetched() | messages.Released():
                self._note_reply(notice)
            case messages.Reserved() | messages.Paid():
                self._note_money(notice)
            case messages.ServerWanted(file=file):
                from ppdl.models.local.servers import SERVERS

                SERVERS.address_of(Path(file)).add_done_callback(
                    lambda address: self._send(messages.ServerFound(file, address.exception() or address.result()))
                )

    def _note_reply(self, notice: messages.Claimed | messages.Fetched | messages.Released) -> None:
        key = notice.key

        def grant(reply: Reply | None) -> None:
            self._send(messages.Granted(key, reply))

        with self._lock:
            if isinstance(notice, messages.Claimed):
                self._open[key] = grant
                self._store.claim(key, grant)
            elif isinstance(notice, messages.Fetched):
                self._open.pop(key, None)
                self._store.keep(key, notice.reply)
            elif key in self._open:
                self._store.release(key, self._open.pop(key))

    def _note_money(self, notice: messages.Reserved | messages.Paid) -> None:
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
                self._store.release(*self._open.popitem())
            while self._tickets:
                self._purse.pay(*self._tickets.popitem())
