"""A child's parent, as a run sees it: the owner of the replies, the money and the local servers that runs share."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from ppdl.events.types import Reply
from ppdl.models.local.servers import Address, running_future
from ppdl.models.money.purse import Admission
from ppdl.models.reuse.store import Claimant
from ppdl_tui.worker import messages
from ppdl_tui.worker.link import Link


class Parent:
    """`claims.py` is the other end."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self._unanswered: dict[messages.Notice, Callable[[Any], None]] = {}
        self._addresses: dict[Path, Future[Address]] = {}

    def request(self, notice: messages.Notice, waiter: Callable[[Any], None]) -> None:
        self._unanswered[notice] = waiter
        self.link.tell(notice)

    def take(self, answer: messages.Answer) -> None:
        if waiter := self._unanswered.pop(answer.asked, None):
            waiter(answer.value)

    def address_of(self, file: Path) -> Future[Address]:
        """Asked anew for each call, since a server that has died gets another address."""

        def settle(outcome: Address | BaseException) -> None:
            if isinstance(outcome, Address):
                self._addresses.pop(file).set_result(outcome)
            else:
                self._addresses.pop(file).set_exception(outcome)

        if (address := self._addresses.get(file)) is None:
            address = self._addresses[file] = running_future()
            self.request(messages.ServerWanted(str(file)), settle)
        return address

    def reserve(self, ticket: Hashable, likely: float, most: float, tell: Admission) -> None:
        self.request(messages.Reserved(str(ticket), likely, most), tell)

    def pay(self, ticket: Hashable, cost: float) -> None:
        self.link.tell(messages.Paid(str(ticket), cost))

    def claim(self, key: str, claimant: Claimant) -> None:
        self.request(messages.Claimed(key), claimant)

    def keep(self, key: str, reply: Reply) -> None:
        self.link.tell(messages.Fetched(key, reply))

    def release(self, key: str, claimant: Claimant) -> None:
        self._unanswered.pop(messages.Claimed(key), None)
        self.link.tell(messages.Released(key))
