"""Copies many files in a process of its own, while ours makes the particles' folders on another core.

Threads would gain little: they take turns at the interpreter's lock after every call to the system.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from ppdl.basics.folder_copy import copy_file

_FEWEST_FILES_FOR_A_PROCESS = 3000
# It finds this package wherever we did, also where that is not installed.
_START = "import sys; sys.path.insert(0, sys.argv[1]); from ppdl.workspace.copies.bulk_copy import main; main()"


class BulkCopy:
    def __init__(self, source: Path, target: Path, names: list[str]) -> None:
        """Begins to copy these files. Their folders must be in `target` already. Raises OSError."""
        self._job = (str(source), str(target), names)
        self._process: subprocess.Popen[bytes] | None = None
        if len(names) < _FEWEST_FILES_FOR_A_PROCESS:
            return
        with tempfile.TemporaryFile("w+") as job:
            json.dump(self._job, job)
            job.seek(0)
            command = [sys.executable, "-I", "-S", "-c", _START, str(Path(__file__).parents[3])]
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=job, stdout=pipe, stderr=pipe, start_new_session=True)

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def finish(self) -> list[str]:
        """Gives the files that could not be read. Raises OSError."""
        if self._process is None:
            return _copy_all(*self._job)
        output, errors = self._process.communicate()
        if self._process.returncode:
            raise OSError(errors.decode(errors="replace").strip().rpartition("\n")[2] or "the copying was killed")
        return list(json.loads(output))


def _copy_all(source: str, target: str, names: list[str]) -> list[str]:
    unreadable = []
    for name in names:
        try:
            copy_file(f"{source}/{name}", f"{target}/{name}")
        except (FileNotFoundError, PermissionError):
            unreadable.append(name)
    return unreadable


def main() -> None:
    json.dump(_copy_all(*json.load(sys.stdin)), sys.stdout)
