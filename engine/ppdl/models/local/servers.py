"""Starts the server of a local model, one for each file."""

import contextlib
import json
import os
import re
import secrets
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Protocol, cast

from ppdl.basics.processes import CORES
from ppdl.basics.standby import OF_THE_PROCESS, Standby
from ppdl.errors import shorten
from ppdl.models.request import SetupError
from ppdl.models.services.providers import LOCAL_CALLS

CONTEXT_VARIABLE = "PPDL_LOCAL_CONTEXT"
THREADS_VARIABLE = "PPDL_LOCAL_THREADS"
_CONTEXT_TOKENS = 16_384
_LOGGED_ERROR = re.compile(r"^[\d.]+ E +(?:\w+ +)?\w+: (?:error loading model: )?(.+)", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class Address:
    url: str
    key: str = field(repr=False)
    folder: str = ""
    """Where it writes the contents of a slot, when asked to."""


class Servers(Protocol):
    def address_of(self, file: Path) -> Future[Address]:
        """It is done once the model has loaded, and fails with a SetupError if it does not load."""


class OwnServers:
    """Safe to use from any thread. A server that has died, or whose file has changed, is replaced."""

    def __init__(self, standby: Standby | None = None) -> None:
        self._standby = standby or Standby()

    def address_of(self, file: Path) -> Future[Address]:
        return self._standby.shared(file, lambda: _Server(file)).address

    def close(self) -> None:
        self._standby.close()


SERVERS = OwnServers(OF_THE_PROCESS)


def running_future() -> Future[Address]:
    """It cannot be cancelled, so one call that gives up does not fail the others."""
    future: Future[Address] = Future()
    future.set_running_or_notify_cancel()
    return future


class _Server:
    def __init__(self, file: Path) -> None:
        self._file, self._stamp = file, _stamp(file)
        self.address = running_future()
        self._is_gone = False
        self._process: subprocess.Popen[str] | None = None
        # Linux ends the server with the thread that started it, so that thread stays.
        threading.Thread(target=self._keep, args=(file,), name="local model", daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return not self._is_gone and self._stamp == _stamp(self._file)

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _keep(self, file: Path) -> None:
        failure = None
        try:
            with (
                tempfile.TemporaryFile("w+", errors="replace") as log,
                tempfile.TemporaryDirectory(prefix="ppdl-slots-", ignore_cleanup_errors=True) as folder,
            ):
                status = self._serve(file, folder, log)
                log.seek(0)
                failure = _failure_to_load(file, log.read(2**16), status)
        except SetupError as error:
            failure = error
        except OSError as error:
            failure = SetupError(f"cannot start the server for {file.name}: {error}")
        finally:
            self._is_gone = True
            if not self.address.done():
                self.address.set_exception(failure or SetupError(f"cannot start the server for {file.name}"))

    def _serve(self, file: Path, folder: str, log: IO[str]) -> int:
        """Returns when the server has ended."""
        key, pipe = secrets.token_urlsafe(24), subprocess.PIPE
        sizes = {
            "threads": _number(THREADS_VARIABLE, _threads()),
            "slots": 2 * LOCAL_CALLS,  # half of them keep conversations while judges are asked
            "context": _number(CONTEXT_VARIABLE, _CONTEXT_TOKENS),
        }
        command = [sys.executable, "-P", str(Path(__file__).with_name("serve.py"))]
        # Threads that spin while they wait make it ten times slower beside any busy process.
        environment = {"OMP_WAIT_POLICY": "passive", **os.environ}
        with subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=log, text=True, env=environment, start_new_session=True
        ) as self._process:
            orders, answers = cast(IO[str], self._process.stdin), cast(IO[str], self._process.stdout)
            with contextlib.suppress(OSError):
                # A command line would show the key to everyone.
                settings = {"file": str(file), "folder": folder, "key": key, "parent": os.getpid(), **sizes}
                print(json.dumps(settings), file=orders, flush=True)
            if url := answers.readline().strip():
                self.address.set_result(Address(url, key, folder))
            answers.read()
            self._is_gone = True
            return self._process.wait()


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        return file.stat().st_size, file.stat().st_mtime_ns
    except OSError:
        return None


def _threads() -> int:
    import psutil

    return min(CORES, psutil.cpu_count(logical=False) or CORES)


def _number(variable: str, default: int) -> int:
    text = os.environ.get(variable, "").strip() or str(default)
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise SetupError(f'{variable} must be a whole number from 1 up, not "{text}"')
    return int(text)


def _failure_to_load(file: Path, log: str, status: int) -> SetupError:
    first_error = _LOGGED_ERROR.search(log)
    reason = first_error[1] if first_error else log.strip().rpartition("\n")[2] or f"it ended with status {status}"
    hint = f"the file may be incomplete, too new for xllamacpp, or too large for memory (lower {CONTEXT_VARIABLE})"
    return SetupError(f"llama.cpp cannot load {file}: {shorten(reason, 300)}", hint)
