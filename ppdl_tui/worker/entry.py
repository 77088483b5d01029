"""The worker process: waits for a program, runs it, and writes its events to the app."""

import asyncio
import contextlib
import os
import pickle
import queue
import sys
import threading
from collections import Counter
from collections.abc import Hashable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, BinaryIO

from ppdl.basics.commands import Pause
from ppdl.events.log import EVENTS
from ppdl.events.types import Advice, CallFinished, CallStarted, CallStreamed, Event, MessageStored, Output, Reply
from ppdl.machine.python.console import Console, capture_prints
from ppdl.models.local.servers import Address, running_future
from ppdl.models.money.purse import Admission
from ppdl.models.reuse.store import Claimant
from ppdl.models.transport.aiohttp_import import import_aiohttp
from ppdl.models.transport.litellm_import import loaded_litellm, start_import
from ppdl.runs.run import Run
from ppdl.settings import Settings
from ppdl_tui.system.processes import (
    collect_garbage_seldom,
    die_with_parent,
    end_descendants,
    end_group,
    flush_files_at_exit,
    take_pipes,
)
from ppdl_tui.worker import messages
from ppdl_tui.worker.file_audit import FileAudit
from ppdl_tui.worker.holders import answer_when_asked
from ppdl_tui.worker.outbox import Outbox

_MOST_PRINTS = 20_000
_MOST_PRINTED_CHARACTERS = 2_000_000
_MAY_WAIT: dict[type, float] = {
    CallStreamed: 0.03,
    **dict.fromkeys((MessageStored, CallStarted, messages.Claimed, messages.Released), 0),
}
"""In seconds. With 0, those of one turn of the loop go together."""


class AppLink:
    """The worker's end of the pipes. To the run it is listener, keyboard, recording, purse and local servers."""

    def __init__(self, orders: BinaryIO, events: BinaryIO) -> None:
        self._orders, self._outbox = orders, Outbox(events, _leave)
        self._claims: dict[str, Claimant] = {}
        self._addresses: dict[str, Future[Address]] = {}
        self._admissions: dict[str, Admission] = {}
        self._typed: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._asked: Counter[str] = Counter()
        self._prints = self._printed = 0
        self._told_of_litellm = False

    def next_order(self) -> Any:
        try:
            return pickle.load(self._orders)
        except (EOFError, OSError, pickle.UnpicklingError):
            _leave()

    def obey(self, run: Run, loop: asyncio.AbstractEventLoop) -> None:
        """In a thread, so that the app's end is noticed even while an expression holds the loop."""
        while True:
            match order := self.next_order():
                case messages.Granted():
                    if claimant := self._claims.pop(order.key, None):
                        claimant(order.reply)
                case messages.ServerFound(outcome=Address() as address):
                    self._addresses.pop(order.file).set_result(address)
                case messages.ServerFound(outcome=BaseException() as error):
                    self._addresses.pop(order.file).set_exception(error)
                case messages.Admitted():
                    if tell := self._admissions.pop(order.ticket, None):
                        tell(order.admitted)
                case messages.Typed():
                    self._typed.put(order.text)
                case _:
                    with contextlib.suppress(RuntimeError):  # The run is over and its loop is closed.
                        loop.call_soon_threadsafe(run.send, order)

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
        self._outbox.send(EVENTS.encode(event).encode(), _MAY_WAIT.get(type(event)))

    def tell(self, notice: messages.Notice) -> None:
        self._outbox.send(messages.NOTICE_MARK + messages.NOTICES.encode(notice).encode(), _MAY_WAIT.get(type(notice)))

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


def main() -> None:
    collect_garbage_seldom()
    link = AppLink(*take_pipes())
    answer_when_asked(2)
    die_with_parent(at_once=False)  # one that is free ends its own processes first
    # LiteLLM may still be loading in a thread when the run begins, and must not hold it up.
    sys.setswitchinterval(0.0005)
    while isinstance(order := link.next_order(), messages.WarmUp):
        if order.litellm:
            start_import()
        else:
            import_aiohttp()
    flush_files_at_exit()
    with capture_prints():
        asyncio.run(_work(link, *order))
    end_descendants(os.getpid())


async def _work(link: AppLink, program: Path, settings: Settings, paused: bool) -> None:
    console = Console(write=lambda stream, text: None, read=link.ask)
    money = link if settings.max_cost else None
    run = Run(program, settings, listeners=[link.forward], console=console, recording=link, servers=link, money=money)
    if paused:
        run.send(Pause())
    threading.Thread(target=link.obey, args=(run, asyncio.get_running_loop()), daemon=True).start()
    sys.addaudithook(FileAudit((Path(), program.parent), link.tell))
    await run.execute()


def _leave() -> None:
    end_descendants(os.getpid())
    end_group(os.getpid())
    os._exit(1)


if __name__ == "__main__":
    main()
