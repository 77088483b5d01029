"""Gets a fresh Python process for a check without waiting for Python to start."""

import dataclasses
import json
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO, cast

from ppdl.basics.checking import standby_here
from ppdl.basics.processes import own_children
from ppdl.scorers.confinement import Limits, Outcome, environment_in, outcome_of, run_confined
from ppdl.scorers.sandbox import BUBBLEWRAP

_PYTHON = (sys.executable, "-I", "-B", "-X", "utf8")
_HARNESS = str(Path(__file__).with_name("harness.py"))
_KILLED = -9
_GRACE_SECONDS = 20


class _Server:
    def __init__(self) -> None:
        self._line, theirs = socket.socketpair()
        command, nowhere = [*_PYTHON, str(Path(__file__).with_name("fork_server.py"))], subprocess.DEVNULL
        with theirs:
            options = {"stdin": theirs.fileno(), "stdout": nowhere, "stderr": nowhere, "cwd": "/"}
            environment = environment_in(Path(tempfile.gettempdir()))
            self.process = subprocess.Popen(command, env=environment, start_new_session=True, **options)  # type: ignore[call-overload]

    def run(self, job: dict[str, object], seconds: float, streams: tuple[IO[bytes], ...]) -> int | None:
        """Raises OSError or ValueError if the server has gone."""
        if sys.platform == "win32":
            raise NotImplementedError
        self._line.settimeout(seconds + _GRACE_SECONDS)
        socket.send_fds(self._line, [json.dumps({**job, "seconds": seconds}).encode()], [s.fileno() for s in streams])
        status: int | None = json.loads(self._line.recv(64))
        return status

    def hang_up(self) -> None:
        self._line.shutdown(socket.SHUT_RDWR)

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    def close(self) -> None:
        self._line.close()
        self.process.kill()
        self.process.wait()


def run_python(script: str | None, folder: Path, limits: Limits, text: str) -> Outcome:
    """A script in the folder, or else the harness."""
    if sys.platform == "win32" or limits.sandbox == BUBBLEWRAP:
        limits = dataclasses.replace(limits, readable=(*limits.readable, _HARNESS))
        return run_confined([*_PYTHON, script or _HARNESS], folder, limits, text)
    job: dict[str, object] = {
        "script": script,
        "folder": str(folder),
        "environment": environment_in(folder),
        "restrictions": limits.restrictions,
    }

    def run(*streams: IO[bytes]) -> int | None:
        standby = standby_here()
        server = cast(_Server | None, standby.take(_Server)) or _Server()
        with own_children().stopping(server.hang_up):
            try:
                status = server.run(job, limits.seconds, streams)
            except (OSError, ValueError):  # a stop hung up on it, or the code killed its parent
                return _KILLED
        standby.give_back(_Server, server)
        return status

    return outcome_of(run, text)
