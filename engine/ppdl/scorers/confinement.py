"""Runs what a model wrote: in a scratch folder, within limits, and without the user's keys. It is no sandbox."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ppdl.processes import kill_group, own_children

_MOST_FILE_BYTES = 64 * 2**20
_MOST_OUTPUT_BYTES = 16 * 2**20
_PASSED_ON = re.compile(
    r"PATH|SYSTEMROOT|(DY)?LD_LIBRARY_PATH|(COQ|ROCQ)(PATH|LIB|CORELIB|RUNTIMELIB)|(OCAML|CAML_)\w*"
)
# Limits are set by a process that then becomes the command, since `preexec_fn` is unsafe beside threads.
_LIMITER = """
import os, resource, sys
for name, most in zip(("CPU", "DATA", "FSIZE", "CORE"), map(int, sys.argv[1:5])):
    try:
        resource.setrlimit(getattr(resource, "RLIMIT_" + name), (most, most))
    except (ValueError, OSError):
        pass
os.execv(sys.argv[5], sys.argv[5:])
"""


@dataclass(frozen=True, slots=True)
class Limits:
    seconds: float
    megabytes: int


@dataclass(frozen=True, slots=True)
class Outcome:
    output: str
    errors: str
    status: int | None
    """None if it ran out of time."""


def run_confined(command: Sequence[str], folder: Path, limits: Limits, text: str = "", merged: bool = False) -> Outcome:
    """`command` starts with a full path. With `merged`, standard error goes into `output`."""
    if sys.platform != "win32":
        # The limit on processor time ends it even if we are killed ourselves.
        bounds = (int(limits.seconds) + 2, limits.megabytes * 2**20, _MOST_FILE_BYTES, 0)
        command = [sys.executable, "-I", "-S", "-c", _LIMITER, *map(str, bounds), *command]
    environment = {name: value for name, value in os.environ.items() if _PASSED_ON.fullmatch(name)}
    environment |= dict.fromkeys(("HOME", "TMPDIR", "TEMP"), str(folder)) | {"OMP_NUM_THREADS": "1"}
    with contextlib.ExitStack() as stack:
        # Files, not pipes: their size is limited, and a process that is left behind cannot hold us up.
        given, output, errors = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(3))
        given.write(text.encode(errors="replace"))
        given.seek(0)
        streams = {"stdin": given, "stdout": output, "stderr": output if merged else errors}
        with own_children().started(command, cwd=folder, env=environment, **streams) as process:
            try:
                status: int | None = process.wait(limits.seconds)
            except subprocess.TimeoutExpired:
                status = None
            finally:
                kill_group(process)
                process.wait()
        output.seek(0)
        errors.seek(0)
        said, complained = (file.read(_MOST_OUTPUT_BYTES).decode(errors="replace") for file in (output, errors))
    return Outcome(said, complained, status)
