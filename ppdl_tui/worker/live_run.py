"""A live run, inside its worker. It asks the app for all that the panes share."""

import asyncio
import contextlib
import queue
import sys
from collections import Counter
from collections.abc import Hashable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from ppdl.basics.commands import Command, Pause
from ppdl.events.log import EVENTS
from ppdl.events.types import Advice, CallFinished, CallStarted, CallStreamed, Event, MessageStored, Output, Reply
from ppdl.machine.python.console import Console, capture_prints
from ppdl.models.local.servers import Address, running_future
from ppdl.models.money.purse import Admission
from ppdl.models.reuse.store import Claimant
from ppdl.models.transport.litellm_import import loaded_litellm
from ppdl.report import Report
from ppdl.runs.resources import Resources
from ppdl.runs.run import Run
from ppdl_tui.worker import messages
from ppdl_tui.worker.file_audit import FileAudit
from ppdl_tui.worker.link import Link

_MOST_PRINTS = 20_000
_MOST_PRINTED_CHARACTERS = 2_000_000
_MAY_WAIT: dict[type, float] = {
    CallStreamed: 0.03,
    **dict.fromkeys((MessageStored, CallStarted, messages.Claimed, messages.Released), 0),
}
"""In seconds. With 0, those of one turn of the loop go together."""


class _App:
    """To the run it is listener, keyboard, store of replies, purse and local servers."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._claims: dict[str, Claimant] = {}
        self._addresses: dict[str, Future[Address]] = {}
        self._admissions: dict[str, Admission] = {}
        self._typed: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._asked: Counter[str] = Counter()
        self._prints = self._printed = 0
        self._told_of_litellm = False

    def take(self, answer: object) -> None:
        match answer:
            case messages.Granted():
                if claimant := self._claims.pop(answer.key, None):
                    claimant(answer.reply)
            case messages.ServerFound(outcome=Address() as address):
                self._addresses.pop(answer.file).set_result(address)
            case messages.ServerFound(outcome=BaseException() as error):
                self._addresses.pop(answer.file).set_exception(error)
            case messages.Admitted():
                if tell := self._admissions.pop(answer.ticket, None):
                    tell(answer.admitted)
            case messages.Typed():
                self._typed.put(answer.text)

    def forward(self, event: Event) -> None:
        if isinstance(event, CallFinished) and not event.reused and not self._told_of_litellm and loaded_litellm():
            self._told_of_litellm = True
            self.tell(messages.NeedsLiteLLM())
        if isinstance(event, Output):
            if self._flooded:
                return
            self._prints, self._printed = self._prints + 1, self._printed + len(event.text)
            if self._flooded:
                message = "The program prints so much that the rest of its output is neither shown nor logged."
                event = Advice(time=event.time, topic="output", message=message)
        self._link.outbox.send(EVENTS.encode(event).encode(), _MAY_WAIT.get(type(event)))

    def tell(self, notice: messages.Notice) -> None:
        self._link.tell(notice, _MAY_WAIT.get(type(notice)))

    def ask(self, question: str, multiline: bool) -> str:
        self.tell(messages.Question(question, multiline, self._asked[question]))
        self._asked[question] += 1
        return self._typed.get()

    def address_of(self, file: Path) -> Future[Address]:
        """Asked anew for each call, since a server that has died gets another address."""
        if (address := self._addresses.get(str(file))) is None:
            address = self._addresses[str(file)] = running_future()
            self.tell(messages.ServerWanted(str(file)))
        return address

    def reserve(self, ticket: Hashable, likely: float, most: float, tell: Admission) -> None:
        self._admissions[str(ticket)] = tell
        self.tell(messages.Reserved(str(ticket), likely, most))

    def pay(self, ticket: Hashable, cost: float) -> None:
        self.tell(messages.Paid(str(ticket), cost))

    def claim(self, key: str, claimant: Claimant) -> None:
        self._claims[key] = claimant
        self.tell(messages.Claimed(key))

    def keep(self, key: str, reply: Reply) -> None:
        self.tell(messages.Fetched(key, reply))

    def release(self, key: str, claimant: Claimant) -> None:
        self._claims.pop(key, None)
        self.tell(messages.Released(key))

    @property
    def _flooded(self) -> bool:
        return self._prints > _MOST_PRINTS or self._printed > _MOST_PRINTED_CHARACTERS


def run_live(wanted: messages.RunWanted, link: Link) -> bool:
    with capture_prints():
        return asyncio.run(_execute(wanted, link)).partial


async def _execute(wanted: messages.RunWanted, link: Link) -> Report:
    app, loop = _App(link), asyncio.get_running_loop()
    console = Console(write=lambda stream, text: None, read=app.ask)
    resources = Resources(money=app if wanted.settings.max_cost else None, replies=app, servers=app)
    run = Run(wanted.program, wanted.settings, [app.forward], console, resources=resources)
    if wanted.paused:
        run.send(Pause())

    def obey(order: Any) -> None:
        if not isinstance(order, Command):
            app.take(order)
            return
        with contextlib.suppress(RuntimeError):  # the run is over, and its loop closed
            loop.call_soon_threadsafe(run.send, order)

    link.listen(obey)
    sys.addaudithook(FileAudit((Path(), wanted.program.parent), link.tell))
    return await run.execute()
