"""A child process's end of the pipes: it takes orders, tells what happens, and leaves in good order."""

import atexit
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, BinaryIO, NoReturn

from ppdl.basics.commands import Stop
from ppdl.machine.python.pool import THREAD_NAME
from ppdl_tui.system.interrupts import Interrupts
from ppdl_tui.system.own_settings import forget_own_settings
from ppdl_tui.system.processes import end_descendants, end_group, flush_output
from ppdl_tui.worker import messages

Work = Callable[["Link"], bool]
"""Gives whether it was cut short, and so may have left threads and processes running."""

_LEAVING = threading.Lock()


class Link:
    def __init__(self, write: Callable[[bytes], object], interrupts: Interrupts) -> None:
        self._write = write
        self.interrupts = interrupts
        """They also stand for the order to stop."""
        self._obey: Callable[[Any], None] | None = None
        self._unheard: list[Any] = []
        self._lock = threading.Lock()

    def listen(self, obey: Callable[[Any], None] | None) -> None:
        """It is called with every order, also those that have come already, and mostly from another thread."""
        self._obey = obey
        self.hand_on()

    def hand_on(self, *orders: Any) -> None:
        with self._lock:
            self._unheard += orders
            while self._unheard and (obey := self._obey):
                obey(self._unheard.pop(0))

    def send(self, line: bytes) -> None:
        """At once, since the very next step may be one that never ends."""
        self._write(line + b"\n")

    def tell(self, notice: messages.Notice) -> None:
        self.send(messages.NOTICE_MARK + messages.NOTICES.encode(notice).encode())


def next_order(orders: BinaryIO) -> Any:
    try:
        return pickle.load(orders)
    except (EOFError, OSError, pickle.UnpicklingError):
        _leave_as_an_orphan()


def serve(work: Work, orders: BinaryIO, lines: BinaryIO, interrupts: Interrupts, keeps_children: bool) -> NoReturn:
    """Does the work, and then leaves as any Python process does, so that the files which it left open are closed."""

    def write(text: bytes) -> None:
        try:
            lines.write(text)
            lines.flush()
        except OSError:
            _leave_as_an_orphan()

    def tidy_up() -> None:
        if was_cut_short or not keeps_children:
            end_descendants(os.getpid())

    link, was_cut_short = Link(write, interrupts), True
    forget_own_settings()
    atexit.register(tidy_up)
    if sys.platform != "win32":  # or multiprocessing could not end its workers
        os.register_at_fork(after_in_child=interrupts.give_back)
    # In a thread, so that our parent's end is noticed even while an expression holds the loop.
    threading.Thread(target=_take_orders, args=(link, orders), daemon=True).start()
    was_cut_short = work(link)
    link.listen(None)
    flush_output()
    others = [thread for thread in threading.enumerate() if thread is not threading.main_thread()]
    is_stuck = was_cut_short and any(thread.name == THREAD_NAME or not thread.daemon for thread in others)
    link.tell(messages.Done(is_stuck))
    if is_stuck:
        time.sleep(60)  # if it left now, nothing would tell which processes those threads have started
    sys.exit(0)


def _take_orders(link: Link, orders: BinaryIO) -> None:
    while True:
        order = next_order(orders)
        if isinstance(order, Stop):
            link.interrupts.came = True
        link.hand_on(order)


def _leave_as_an_orphan() -> NoReturn:
    # Several threads can notice. A second would leave while the first still had grandchildren to end.
    _LEAVING.acquire()
    end_descendants(os.getpid())
    end_group(os.getpid())
    os._exit(1)
