"""Answers one worker's claims to replies, money and local models, from what all panes share."""

import threading
from collections.abc import Callable
from pathlib import Path

from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import Claimant, ReplyStore
from ppdl_tui.worker import messages


class Claims:
    def __init__(self, store: ReplyStore, purse: Purse, send: Callable[[object], object]) -> None:
        self._store, self._purse, self._send = store, purse, send
        self._tickets: dict[str, float] = {}
        """With what each call is likely to cost."""
        self._open: dict[str, Claimant] = {}
        self._lock = threading.Lock()

    def note(self, claim: messages.Notice) -> None:
        def answer(value: object) -> None:
            if value and isinstance(claim, messages.Reserved):
                self._tickets[claim.ticket] = claim.likely
            self._send(messages.Answer(claim, value))

        with self._lock:
            match claim:
                case messages.Claimed():
                    self._open[claim.key] = answer
                    self._store.claim(claim.key, answer)
                case messages.Fetched():
                    self._open.pop(claim.key, None)
                    self._store.keep(claim.key, claim.reply)
                case messages.Released() if claim.key in self._open:
                    self._store.release(claim.key, self._open.pop(claim.key))
                case messages.Reserved():
                    self._purse.reserve(claim.ticket, claim.likely, claim.most, answer)
                case messages.Paid():
                    self._tickets.pop(claim.ticket, None)
                    self._purse.pay(claim.ticket, claim.cost)
                case messages.ServerWanted():
                    from ppdl.models.local.servers import SERVERS

                    address = SERVERS.address_of(Path(claim.file))
                    address.add_done_callback(lambda _: answer(address.exception() or address.result()))

    def release_all(self) -> None:
        """Other runs that wait for these calls then make them themselves."""
        with self._lock:
            while self._open:
                self._store.release(*self._open.popitem())
            while self._tickets:
                self._purse.pay(*self._tickets.popitem())
