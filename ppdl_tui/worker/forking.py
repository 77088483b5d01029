"""Does a command's work in a supervised fork, which has its terminal, input and imports, and costs milliseconds."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from typing import IO, Any

from ppdl_tui.system.interrupts import POLL_SECONDS, Interrupts
from ppdl_tui.system.own_settings import forget_own_settings
from ppdl_tui.system.processes import die_with_parent, flush_output
from ppdl_tui.worker.holders import answer_when_asked
from ppdl_tui.worker.inbox import Inbox
from ppdl_tui.worker.link import Link, Work, serve
from ppdl_tui.worker.messages import Notice
from ppdl_tui.worker.supervisor import Outcome, Supervisor

FORKS = sys.platform != "win32"


@contextlib.contextmanager
def in_a_fork(
    work: Work,
    on_events: Callable[[list[bytes]], None],
    on_notice: Callable[[Notice], None],
    is_late: Callable[[], bool],
    must_finish: Callable[[], bool] = lambda: False,
) -> Iterator[Outcome]:
    """The body runs once the work is over, while the fork is on its way out. Call it before any thread starts.

    Where there are no forks, the work is done here, and nobody watches it.
    """
    interrupts = Interrupts()
    if not FORKS:
        interrupts.only_once = True
        forget_own_settings()
        work(Link(Inbox(on_events, on_notice).write, interrupts))
        yield Outcome(interrupts.came)
        return
    supervisor = Supervisor(_Fork(work, interrupts), on_events, on_notice, is_late, must_finish)

    def wait_until(has_happened: Callable[[float], bool]) -> None:
        while not has_happened(POLL_SECONDS):
            if interrupts.came:
                supervisor.stop()

    wait_until(supervisor.over.wait)
    supervisor.outcome.interrupted |= interrupts.came
    interrupts.only_once = True  # printing may block, and nobody watches this process
    yield supervisor.outcome
    flush_output()
    wait_until(supervisor.wait)


class _Fork:
    pid: int
    stdin: IO[Any] | None
    stdout: IO[Any] | None
    stderr: IO[Any] | None

    def __init__(self, work: Work, interrupts: Interrupts) -> None:
        if sys.platform == "win32":
            raise NotImplementedError
        (orders, stdin), (stdout, lines), (stderr, dumps) = os.pipe(), os.pipe(), os.pipe()
        flush_output()
        self.pid = os.fork()
        for unused in (orders, lines, dumps) if self.pid else (stdin, stdout, stderr):
            os.close(unused)
        if not self.pid:
            die_with_parent()
            answer_when_asked(dumps)
            serve(work, os.fdopen(orders, "rb"), os.fdopen(lines, "wb"), interrupts, keeps_children=True)
        self.stdin, self.stdout, self.stderr = os.fdopen(stdin, "wb"), os.fdopen(stdout, "rb"), os.fdopen(stderr, "rb")

    def wait(self) -> int:
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
