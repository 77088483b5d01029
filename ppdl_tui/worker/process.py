"""The app's end of a worker process."""

import contextlib
import os
import pickle
import queue
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable

import psutil

from ppdl.commands import Command, Stop
from ppdl.events.codec import Codec
from ppdl_tui.launch import Launch
from ppdl_tui.worker.family import descendants, end_all, end_descendants, end_group

COMMANDS: Codec[Command] = Codec([Stop])
_CENSUS_SECONDS = 0.5


class Worker:
    """One run in one process. `on_line` is called from a thread, with each whole line that the worker sends."""

    def __init__(self, launch: Launch, on_line: Callable[[bytes], None]) -> None:
        self.last_words = ""
        """The last line on its standard error, once it has ended."""
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        # Data may hold keys, which a command line would show to everyone, and dates, which JSON would change.
        self._outbox.put(pickle.dumps(launch))
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115
        their_commands, commands = os.pipe()
        events, their_events = os.pipe()
        try:
            self._process = subprocess.Popen(
                # -P keeps a user's `random.py` from standing in for the real one.
                [sys.executable, "-P", "-m", "ppdl_tui.worker.child", str(their_commands), str(their_events)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self._stderr,
                pass_fds=(their_commands, their_events),
                start_new_session=True,
            )
        finally:
            os.close(their_commands)
            os.close(their_events)
        self.pid = self._process.pid
        threading.Thread(target=self._write, args=(commands,), daemon=True).start()
        self._reader = threading.Thread(target=self._read, args=(events, on_line), daemon=True)
        self._reader.start()

    @property
    def ended(self) -> bool:
        """The process is gone, and all that it sent has been handed on."""
        return not self._reader.is_alive()

    @property
    def cause_of_death(self) -> str:
        code = self._process.returncode or 0
        return f"exit status {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"

    def send(self, command: Command) -> None:
        self._outbox.put(f"{COMMANDS.encode(command)}\n".encode())

    def end(self) -> None:
        if self._process.poll() is None:
            # Frozen first, so that it starts nothing new while its descendants are ended.
            self._process.send_signal(signal.SIGSTOP)
            end_descendants(self.pid)
            self._process.kill()
        self._reader.join(2)

    def _write(self, pipe: int) -> None:
        with contextlib.suppress(OSError), os.fdopen(pipe, "wb") as commands:
            while (message := self._outbox.get()) is not None:
                commands.write(message)
                commands.flush()

    def _read(self, pipe: int, on_line: Callable[[bytes], None]) -> None:
        pending = bytearray()
        family: list[psutil.Process] = []
        counted_at = 0.0
        while True:
            # A fork in a user's code can keep the pipe open after the worker has died.
            dead = self._process.poll() is not None
            if not dead and time.monotonic() > counted_at + _CENSUS_SECONDS:
                # Once the worker has crashed, nothing tells whose its orphans were.
                family, counted_at = descendants(self.pid) or family, time.monotonic()
            if not select.select([pipe], [], [], 0 if dead else 0.2)[0]:
                if dead:
                    break
                continue
            if not (chunk := os.read(pipe, 1 << 16)):
                break
            pending += chunk
            if b"\n" in chunk:
                *lines, pending = pending.split(b"\n")
                for line in lines:
                    on_line(bytes(line) + b"\n")
        os.close(pipe)
        self._process.wait()
        end_all(family)
        end_group(self.pid)
        self._outbox.put(None)
        with self._stderr as stderr:
            stderr.seek(max(0, stderr.seek(0, os.SEEK_END) - 8192))
            self.last_words = stderr.read().decode(errors="replace").strip().rpartition("\n")[2]
