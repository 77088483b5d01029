"""Provers that wait at the end of a header. They find errors quickly, and never have the last word on a proof."""

import contextlib
import dataclasses
import os
import re
import secrets
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from ppdl.basics.checking import standby_here
from ppdl.basics.processes import kill_group, own_children
from ppdl.errors import PdlError
from ppdl.scorers.confinement import Limits, Outcome, confined, environment_in
from ppdl.scorers.rocq.prover import Prover, error_in, without_markup

_LIFETIMES = 10
"""A prover's processor time is limited to that of so many checks."""
_MOST_ANSWER_BYTES = 16 * 2**20
_STATE = re.compile(rb"<prompt>[^<]*< (\d+) \|[^<]*< </prompt>\s*$")
# These caches are files, through which one attempt could reach the next.
_SETUP = "Set Silent.\nUnset Lia Cache.\nUnset Nia Cache.\nUnset Nra Cache."


class Death(Exception):
    def __init__(self, status: int | None) -> None:
        self.outcome = Outcome("", "", status)


class Session:
    def __init__(self, prover: Prover, opening: str, limits: Limits) -> None:
        self.key = prover, opening, limits
        self.module = f"Attempt{secrets.token_hex(8)}"
        self.complaint: str | None = None
        """The first error in the header."""
        self.is_spoilt = False
        self._seconds, self._worked, self._is_late = limits.seconds, 0.0, False
        self._state = self._start = 0
        folder, pipe = _empty_folder(), subprocess.PIPE
        lifelong = dataclasses.replace(limits, seconds=limits.seconds * _LIFETIMES)
        self._process = subprocess.Popen(
            confined(prover.conversation(self.module), folder, lifelong),
            bufsize=0,
            stdin=pipe,
            stdout=pipe,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env=environment_in(folder),
            start_new_session=True,
        )

    def load(self) -> None:
        errors = error_in(self.ask(f"{_SETUP}\n{self.key[1]}\n{_SETUP}"))
        self.complaint = errors and errors.partition("Toplevel input")[0]
        self._start = self._state

    def ask(self, step: str) -> str:
        """Raises Death."""
        # After a syntax error the prover skips to the next full stop, and may take one mark with it.
        first, last = (f"{self.module}_{name}" for name in ("spare", "step"))
        text = f"{step}\nLocate {first}.\nLocate {last}.\n".encode(errors="replace")
        threading.Thread(target=self._write, args=(text,), daemon=True).start()  # it may not fit into the pipe
        said, end = bytearray(), f"No object of basename {last}".encode()
        while end not in said[-600:] or not (state := _STATE.search(said, said.rindex(end))):
            piece = cast(IO[bytes], self._process.stdout).read(2**16)
            if not piece or len(said) > _MOST_ANSWER_BYTES:
                self.kill()
                raise Death(None if self._is_late else self._process.wait())
            said += piece
        self._state = int(state[1])
        answer = without_markup(said.decode(errors="replace"))
        return answer.partition(f"No object of basename {self.module}")[0].strip("\n")

    def _write(self, text: bytes) -> None:
        with contextlib.suppress(OSError, ValueError):  # the reader finds out
            while text:
                text = text[cast(IO[bytes], self._process.stdin).write(text) :]

    @contextlib.contextmanager
    def timed(self) -> Iterator[None]:
        def give_up() -> None:
            self._is_late = True
            self.kill()

        timer, began = threading.Timer(self._seconds, give_up), time.monotonic()
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            self._worked += time.monotonic() - began

    def rewinds(self) -> bool:
        """To the end of the header. False if it cannot serve another attempt."""
        if self.is_spoilt or self.complaint or self._worked > self._seconds * (_LIFETIMES - 2):
            return False
        try:
            with self.timed():
                return error_in(self.ask(f"BackTo {self._start}.")) is None
        except Death:
            return False

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self.is_spoilt = True
        if self.is_alive:
            kill_group(self._process)

    def close(self) -> None:
        self.kill()
        with self._process:
            pass


@contextlib.contextmanager
def after(opening: str, prover: Prover, limits: Limits) -> Iterator[Session]:
    """A prover that has taken `opening` and nothing else. It leaves when its input ends, and so with us."""
    standby = standby_here()
    found = cast(Session | None, standby.take((prover, opening, limits)))
    session, is_kept = found or Session(prover, opening, limits), False
    try:
        with own_children().stopping(session.kill):
            if not found:
                with session.timed():
                    session.load()
            with session.timed():
                yield session
            is_kept = session.rewinds()
    except Death:
        own_children().refuse_if_ended()
        raise
    finally:
        if is_kept:
            standby.give_back(session.key, session)
        else:
            session.close()


def _empty_folder() -> Path:
    """They write nothing, so they share one, and none is left over when we are killed."""
    user = 0
    if sys.platform != "win32":
        user = os.getuid()
    (folder := Path(tempfile.gettempdir(), f".ppdl-provers-{user}")).mkdir(0o700, exist_ok=True)
    if folder.is_symlink() or folder.stat().st_uid != user:
        raise PdlError(f"{folder} belongs to somebody else; set TMPDIR to a folder of your own")
    return folder
