"""Runs what a model wrote: in a scratch folder, within limits, without the user's keys and, if asked, in a sandbox."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ppdl.basics.processes import kill_group, own_children
from ppdl.scorers.sandbox import BUBBLEWRAP, LANDLOCK, bubblewrap, readable_for

_MOST_FILE_BYTES = 64 * 2**20
_MOST_OUTPUT_BYTES = 16 * 2**20
_PASSED_ON = re.compile(
    r"PATH|SYSTEMROOT|(DY)?LD_LIBRARY_PATH|(COQ|ROCQ)(PATH|LIB|CORELIB|RUNTIMELIB)|(OCAML|CAML_)\w*"
)
_RESTRICTIONS = Path(__file__).with_name("restrictions.py")


@dataclass(frozen=True, slots=True)
class Limits:
    seconds: float
    megabytes: int
    sandbox: str = ""
    """The means, if there is to be one."""
    readable: tuple[str, ...] = ()
    """In the sandbox, besides the system and Python."""

    @property
    def restrictions(self) -> tuple[dict[str, int], list[str] | None]:
        """The limit on processor time ends a process even if we are killed ourselves."""
        most = {"CPU": int(self.seconds) + 2, "DATA": self.megabytes * 2**20, "FSIZE": _MOST_FILE_BYTES, "CORE": 0}
        return most, readable_for(self.readable) if self.sandbox == LANDLOCK else None


@dataclass(frozen=True, slots=True)
class Outcome:
    output: str
    errors: str
    status: int | None
    """None if it ran out of time."""


def run_confined(command: Sequence[str], folder: Path, limits: Limits, text: str = "", merged: bool = False) -> Outcome:
    """`command` starts with a full path. With `merged`, standard error goes into `output`."""

    def run(given: IO[bytes], output: IO[bytes], errors: IO[bytes]) -> int | None:
        options = {"stdin": given, "stdout": output, "stderr": output if merged else errors}
        whole = confined(command, folder, limits)
        with own_children().started(whole, cwd=folder, env=environment_in(folder), **options) as process:
            try:
                return process.wait(limits.seconds)
            except subprocess.TimeoutExpired:
                return None
            finally:
                kill_group(process)
                process.wait()

    return outcome_of(run, text)


def confined(command: Sequence[str], folder: Path, limits: Limits) -> list[str]:
    """Limits are set by a process that then becomes the command, since `preexec_fn` is unsafe beside threads."""
    if sys.platform == "win32":
        return list(command)
    wrapper = bubblewrap(readable_for(limits.readable), folder) if limits.sandbox == BUBBLEWRAP else []
    return [sys.executable, "-I", "-S", str(_RESTRICTIONS), repr(limits.restrictions), *wrapper, *command]


def environment_in(folder: Path) -> dict[str, str]:
    environment = {name: value for name, value in os.environ.items() if _PASSED_ON.fullmatch(name)}
    return environment | dict.fromkeys(("HOME", "TMPDIR", "TEMP"), str(folder)) | {"OMP_NUM_THREADS": "1"}


def outcome_of(run: Callable[[IO[bytes], IO[bytes], IO[bytes]], int | None], text: str) -> Outcome:
    """Files, not pipes: their size is limited, and a process that is left behind cannot hold us up."""
    with contextlib.ExitStack() as stack:
        given, output, errors = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(3))
        given.write(text.encode(errors="replace"))
        given.seek(0)
        status = run(given, output, errors)
        output.seek(0)
        errors.seek(0)
        said, complained = (file.read(_MOST_OUTPUT_BYTES).decode(errors="replace") for file in (output, errors))
    return Outcome(said, complained, status)
