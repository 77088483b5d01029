"""A live run, inside its worker. It asks the app for all that the panes share."""

import asyncio
import contextlib
import sys
from collections import Counter
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from ppdl.basics.commands import Pause
from ppdl.events.images import ImagePacker
from ppdl.events.log import EVENTS
from ppdl.events.types import Advice, CallFinished, Event, Output
from ppdl.machine.python.console import Console, capture_prints
from ppdl.models.transport.litellm_import import loaded_litellm
from ppdl.report import Report
from ppdl.runs.resources import Resources
from ppdl.runs.run import Run
from ppdl_tui.worker import messages
from ppdl_tui.worker.file_audit import AuditForReloading
from ppdl_tui.worker.link import Link
from ppdl_tui.worker.parent import Parent

_MOST_PRINTS = 20_000
_MOST_PRINTED_CHARACTERS = 2_000_000


class _App(Parent):
    """To the run it is also listener and keyboard."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._asked: Counter[str] = Counter()
        self._prints = self._printed = 0
        self._told_of_litellm = False
        self._images = ImagePacker()

    def forward(self, event: Event) -> None:
        if isinstance(event, CallFinished) and not event.reused and not self._told_of_litellm and loaded_litellm():
            self._told_of_litellm = True
            self.link.tell(messages.NeedsLiteLLM())
        if isinstance(event, Output):
            if self._flooded:
                return
            self._prints, self._printed = self._prints + 1, self._printed + len(event.text)
            if self._flooded:
                message = "The program prints so much that the rest of its output is neither shown nor logged."
                event = Advice(time=event.time, topic="output", message=message, code="incomplete")
        for line in self._images.lines_for(EVENTS.encode(event)):
            self.link.send(line.encode())

    def ask(self, question: str, multiline: bool) -> str:
        typed: Future[str] = Future()
        self.request(messages.Question(question, multiline, self._asked[question]), typed.set_result)
        self._asked[question] += 1
        return typed.result()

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
    run = Run(
        wanted.program,
        wanted.settings,
        [app.forward],
        console,
        resources=resources,
        stands_by=True,
        family=wanted.family,
    )
    if wanted.paused:
        run.send(Pause())

    def obey(order: Any) -> None:
        if isinstance(order, messages.Answer):
            app.take(order)
            return
        with contextlib.suppress(RuntimeError):  # the run is over, and its loop closed
            loop.call_soon_threadsafe(run.send, order)

    link.listen(obey)
    sys.addaudithook(AuditForReloading((Path(), wanted.program.parent), link.tell))
    return await run.execute()
