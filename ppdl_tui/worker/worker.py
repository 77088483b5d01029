"""The app's end of a worker: its pipes, what it tells besides events, its death, and its descendants."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, cast

from ppdl.errors import Position
from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import ReplyStore
from ppdl.settings import Settings
from ppdl_tui.system.processes import Family, cause_of_death, command_for, end_all, end_descendants, end_group
from ppdl_tui.worker import messages
from ppdl_tui.worker.claims import Claims
from ppdl_tui.worker.lines import LineBuffer

_CENSUS_SECONDS = 0.5


class Worker:
    """It starts up at once, and then waits to be sent a program."""

    def __init__(self) -> None:
        self.question: messages.Question | None = None
        self.read: frozenset[Path] = frozenset()
        self.written: frozenset[Path] = frozenset()
        self.started_processes = self.needs_litellm = self.given_up = False
        self.holder: Position | None = None
        """The line that it was busy with when it was given up."""
        self._on_events: Callable[[list[bytes]], None] = lambda lines: None
        self._claims = Claims(ReplyStore(), Purse(0), self.send)
        self._tail = b""
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        command, pipe = command_for("ppdl_tui.worker.entry"), subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True)
        self.pid = self._process.pid
        _thread(self._write)
        self._readers = [_thread(self._read_lines), _thread(self._read_errors)]
        self._undertaker = _thread(self._await_death)

    @property
    def ended(self) -> bool:
        """The process is gone, and all that it sent has been handed on."""
        return not self._undertaker.is_alive()

    @property
    def cause_of_death(self) -> str:
        return cause_of_death(self._process.returncode or 0)

    @property
    def last_words(self) -> str:
        return self._tail.decode(errors="replace").strip().rpartition("\n")[2]

    def begin(
        self,
        program: Path,
        settings: Settings,
        on_events: Callable[[list[bytes]], None],
        recording: ReplyStore,
        purse: Purse,
        paused: bool = False,
    ) -> None:
        """`on_events` is called from a thread, with the lines of the events that have come."""
        self._on_events, self._claims = on_events, Claims(recording, purse, self.send)
        self.send((program, settings, paused))

    def send(self, order: object) -> None:
        # Data may hold keys, which a command line would show to everyone, and dates, which JSON would change.
        self._outbox.put(pickle.dumps(order))

    def answer(self, text: str) -> None:
        self.question = None
        self.send(messages.Typed(text))

    def give_up(self) -> None:
        """Find the line that holds it, and end it. This returns at once."""
        from ppdl_tui.worker.holders import holder_of

        def ask_and_end() -> None:
            self.holder = holder_of(self.pid, lambda: self._tail) if self._process.poll() is None else None
            self.end(wait=False)

        if not self.given_up:
            self.given_up = True
            _thread(ask_and_end)

    def end(self, wait: bool = True) -> None:
        if self._process.poll() is None:
            # Frozen first, so that it starts nothing new while its descendants are ended.
            if sys.platform != "win32":
                self._process.send_signal(signal.SIGSTOP)
            end_descendants(self.pid)
            self._process.kill()
        if wait:
            self._undertaker.join(2)
        self._claims.release_all()

    def _note(self, notice: messages.Notice) -> None:
        match notice:
            case messages.Question():
                self.question = notice
            case messages.FileOpened(for_writing=True):
                self.written |= {Path(notice.file)}
            case messages.FileOpened():
                self.read |= {Path(notice.file)}
            case messages.ProcessStarted():
                self.started_processes = True
            case messages.NeedsLiteLLM():
                self.needs_litellm = True
            case messages.ServerWanted(file=file):
                from ppdl.models.local.servers import SERVERS

                SERVERS.address_of(Path(file)).add_done_callback(
                    lambda address: self.send(messages.ServerFound(file, address.exception() or address.result()))
                )
            case messages.Reserved() | messages.Paid():
                self._claims.note_money(notice)
            case _:
                self._claims.note(notice)

    def _write(self) -> None:
        with contextlib.suppress(OSError), cast(IO[bytes], self._process.stdin) as orders:
            while (message := self._outbox.get()) is not None:
                orders.write(message)
                if self._outbox.empty():
                    orders.flush()

    def _read_lines(self) -> None:
        """Many at a time: after each read or write, this thread must wait while the screen draws."""
        with cast(IO[bytes], self._process.stdout) as pipe:
            buffer = LineBuffer()
            while chunk := os.read(pipe.fileno(), 1 << 16):
                events = []
                for line in buffer.completed_by(chunk):
                    if line.startswith(messages.NOTICE_MARK):
                        self._note(messages.NOTICES.decode(line[1:]))
                    else:
                        events.append(line)
                self._on_events(events)

    def _read_errors(self) -> None:
        with cast(IO[bytes], self._process.stderr) as errors:
            while chunk := os.read(errors.fileno(), 1 << 16):
                self._tail = (self._tail + chunk)[-32_768:]

    def _await_death(self) -> None:
        family = Family(self.pid)
        while self._process.poll() is None:
            self._readers[0].join(_CENSUS_SECONDS)
            # Once the worker has crashed, nothing tells whose its orphans were.
            family.look()
            if not self._readers[0].is_alive():
                self._process.wait()
        end_all(family.members)
        end_group(self.pid)
        self._outbox.put(None)
        for reader in self._readers:
            reader.join(1)  # a fork in a user's code can keep a pipe open
        self._on_events = lambda lines: None


def _thread(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread
