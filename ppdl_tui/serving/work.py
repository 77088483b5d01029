"""Inside a worker of the server: it runs the requests that it is sent, until it is told to leave."""

import asyncio
import contextlib
import dataclasses
import functools
import gc
import os
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

from ppdl.basics.commands import Apply, Stop
from ppdl.basics.debugging import traceback_of
from ppdl.basics.files import pin
from ppdl.basics.locks import remember_machine_folder
from ppdl.basics.secrets import Secrets
from ppdl.basics.state_folder import make_private
from ppdl.basics.values import portable
from ppdl.errors import PdlError, Problem
from ppdl.events.log import EVENTS
from ppdl.events.types import CallFinished, Event, Reply, RunFinished
from ppdl.machine.python.console import Console, capture_prints
from ppdl.machine.python.pool import THREAD_NAME
from ppdl.models.money.estimates import ShownPrices
from ppdl.models.money.purse import PurseWithin
from ppdl.models.transport.connections import connections_kept
from ppdl.models.transport.litellm_import import loaded_litellm
from ppdl.report import Report
from ppdl.runs.reporting import failed_report
from ppdl.runs.resources import Resources
from ppdl.runs.run import Run
from ppdl_tui.serving.logs import BoundedLog
from ppdl_tui.serving.places import BorrowedCapacity
from ppdl_tui.serving.replies import is_repeated_by, refusal_by_provider
from ppdl_tui.system.interrupts import Interrupts
from ppdl_tui.system.processes import take_pipes
from ppdl_tui.worker import messages
from ppdl_tui.worker.holders import answer_when_asked
from ppdl_tui.worker.link import Link, serve
from ppdl_tui.worker.parent import Parent

DUMP_FILE = "stack"
_SILENT = Console(write=lambda stream, text: None, read=None)
_SHOWN_PRICES: ShownPrices = {}
"""Kept from request to request, or each would wait for a first call."""
_REPLIES_KEPT = 512
_ALLOCATIONS_BETWEEN_COLLECTIONS = 10_000


def work(orders: BinaryIO, lines: BinaryIO, folder: Path) -> NoReturn:
    """Its temporary files go into `folder`, which is removed however this process ends."""
    remember_machine_folder()
    _make_own_folder(folder)
    tempfile.tempdir = os.environ["TMPDIR"] = str(folder)
    answer_when_asked(os.open(folder / DUMP_FILE, os.O_WRONLY | os.O_CREAT))
    # Nobody polls these interrupts: a service manager signals every process, and the server decides what that means.
    interrupts = Interrupts(has_terminal=False)
    serve(functools.partial(_work_until_dismissed, folder), orders, lines, interrupts, keeps_children=False)


def _make_own_folder(folder: Path) -> None:
    """The system sweeps old temporary files, so this folder and the server's above it may have gone."""
    make_private(folder.parent)
    make_private(folder)


def _work_until_dismissed(folder: Path, link: Link) -> bool:
    link.tell(messages.Started(os.getpid()))
    with capture_prints():
        gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
        asyncio.run(_take_requests(link, folder))
    return True


async def _take_requests(link: Link, folder: Path) -> None:
    loop, home = asyncio.get_running_loop(), os.getcwd()
    running: dict[int, tuple[_Request, asyncio.Task[None]]] = {}
    is_dismissed = asyncio.Event()

    def obey(order: Any) -> None:
        match order:
            case messages.Pinned():
                pin(order.contents)
            case messages.Leave():
                is_dismissed.set()
            case messages.ForRequest(number=number, order=messages.RequestWanted() as wanted):
                line = Link(lambda line: link.send(b"%d %s" % (number, line[:-1])), link.interrupts)
                with _faults_told(line):
                    begin(number, wanted, line)
            case messages.ForRequest() if order.number in running:
                running[order.number][0].obey(order.order)

    def begin(number: int, wanted: messages.RequestWanted, line: Link) -> None:
        os.chdir(home)  # the last request's Python may have left it
        if not folder.is_dir():
            _make_own_folder(folder)
        request = _Request(wanted, line)
        running[number] = request, asyncio.create_task(request.execute())
        running[number][1].add_done_callback(lambda _: forget(number))

    def forget(number: int) -> None:
        del running[number]
        if not running:
            gc.collect()  # a run's values refer to each other, and nobody is waiting now

    def hand_to_the_loop(order: Any) -> None:
        with contextlib.suppress(RuntimeError):  # it has closed
            loop.call_soon_threadsafe(obey, order)

    link.listen(hand_to_the_loop)
    async with connections_kept():
        await is_dismissed.wait()


@contextlib.contextmanager
def _faults_told(link: Link, secrets: Secrets | None = None) -> Iterator[None]:
    """Nobody reads this process's standard error, and the request would wait until its timeout."""
    try:
        yield
    except Exception as fault:
        link.tell(messages.RequestEnded(is_clean=False, fault=traceback_of(fault, secrets)))


class _Request:
    def __init__(self, wanted: messages.RequestWanted, link: Link) -> None:
        self._wanted, self._link, self._parent = wanted, link, Parent(link)
        self._replies: deque[Reply] = deque(maxlen=_REPLIES_KEPT)
        self._has_reported = False
        self._fault = self._log_trouble = ""
        self._log = self._open_log(wanted.log) if wanted.log else None
        settings, total = wanted.settings, wanted.max_total_cost
        self._purse = PurseWithin(settings.max_cost or total, self._parent, total) if total else None
        capacity = BorrowedCapacity(settings.workers, self._parent)
        self._run = Run(
            wanted.program,
            # Any cap makes a run refuse the models that have no price.
            dataclasses.replace(settings, max_cost=settings.max_cost or total),
            [self._log] if self._log else [],
            _SILENT,
            streamed=wanted.is_streamed,
            resources=Resources(capacity=capacity, money=self._purse, servers=self._parent, shown_prices=_SHOWN_PRICES),
            apply=Apply() if wanted.applies else None,
        )
        self._run.post_to(self._post)
        if self._log:
            self._run.require_log(self._log)
        if wanted.is_trial:
            self._run.send(Stop())

    def _open_log(self, path: Path) -> BoundedLog | None:
        try:
            return BoundedLog(path, self._wanted.log_bytes, self._note_log_trouble)
        except PdlError as error:
            self._note_log_trouble(f"{error.problem.headline}. Requests are answered without logs.")
            return None

    def _note_log_trouble(self, message: str) -> None:
        self._log_trouble = message

    def obey(self, order: Any) -> None:
        if isinstance(order, messages.Answer):
            self._parent.take(order)
        elif not self._has_reported:  # applying is never broken off for a client that leaves
            self._run.send(order)

    async def execute(self) -> None:
        try:
            report = await self._run.execute()
        except Exception as fault:  # one of ours, which the other requests here must outlive
            self._fault = traceback_of(fault, self._run.secrets)
            report = failed_report(self._run.settings, Problem(f"ppdl-tui failed: {type(fault).__name__}: {fault}"))
            self._post(self._run.secrets.hide(RunFinished(report=report)))
        if self._log:
            self._log.close()
        is_clean = self._wanted.is_trial or report.status in ("finished", "solved")
        is_clean &= not any(thread.name == THREAD_NAME for thread in threading.enumerate())
        with _faults_told(self._link, self._run.secrets):
            self._link.tell(self._ending(report, is_clean))

    def _post(self, event: Event) -> None:
        self._has_reported |= isinstance(event, RunFinished)
        if isinstance(event, CallFinished):
            self._replies.append(event.reply)
        self._link.send(EVENTS.encode(event).encode())

    def _ending(self, report: Report, is_clean: bool) -> messages.RequestEnded:
        run = self._run
        results = [portable([answer.value, *answer.forms]) for answer in report.distribution]
        shown = run.secrets.hide(results)  # as the replies are in events
        source = next((reply for reply in self._replies if shown and is_repeated_by(shown[0][0], reply)), None)
        if shown != results:  # a tool call that repeats the client's own password must arrive whole
            shown = run.secrets.credentials.but_for_those_in(repr(self._wanted.given)).hide(results)
        refusal = refusal_by_provider(run.provider_failure) if run.provider_failure else None
        return messages.RequestEnded(
            is_clean,
            tuple(run.without_own_paths(shown)),
            source,
            messages.Blame(run.secrets.hide(str(refusal)), refusal.status, refusal.code) if refusal else None,
            was_capped=run.was_capped,
            met_total=bool(self._purse and self._purse.has_met_outer),
            needs_litellm=bool(loaded_litellm()),
            log_trouble=self._log_trouble,
            fault=self._fault,
        )


if __name__ == "__main__":  # where there are no forks
    work(*take_pipes(), Path(sys.argv[1]))
