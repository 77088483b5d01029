"""A command that runs under `keeper.py`, so that nothing which it starts outlives it. Its output goes to files."""

import asyncio
import contextlib
import json
import os
import sys
from collections.abc import Sequence
from typing import IO, Any

from ppdl.machine.foreign.launching import KEEPER

_PIPE_BYTES = 2**16 - 1


class KeptProcess:
    """Runs one command. Where there is no keeper, as on Windows, only the command itself is ended."""

    def __init__(self) -> None:
        self._lifeline: int | None = None
        self._process: asyncio.subprocess.Process | None = None

    async def run(self, command: Sequence[str], sandbox: Sequence[str], bridge: object, **options: Any) -> int:
        """Gives the exit status. `options` are those of `Popen`. Raises OSError and ValueError if it cannot start."""
        try:
            self._process = await self._spawn(command, sandbox, bridge, options)
            return await self._process.wait()
        finally:
            self.stop()
            if self._process and self._process.returncode is None:  # it was cancelled
                await self._process.wait()

    def stop(self) -> None:
        if self._lifeline is not None:
            with contextlib.suppress(OSError):
                os.write(self._lifeline, b".")  # a fork in a user's code may hold the pipe open
            os.close(self._lifeline)
            self._lifeline = None
        elif sys.platform == "win32" and self._process and self._process.returncode is None:
            self._process.kill()

    async def _spawn(
        self, command: Sequence[str], sandbox: Sequence[str], bridge: object, options: dict[str, Any]
    ) -> asyncio.subprocess.Process:
        if sys.platform == "win32":
            return await asyncio.create_subprocess_exec(*command, **options)
        theirs, self._lifeline = os.pipe()
        try:
            orders = json.dumps({"command": command, "bridge": bridge}).encode() + b"\n"
            if len(orders) > _PIPE_BYTES:
                raise ValueError('the command is too long: give long text as "input"')
            os.write(self._lifeline, orders)
            keeper = [*sandbox, sys.executable, "-I", "-S", KEEPER, str(theirs)]
            return await asyncio.create_subprocess_exec(*keeper, pass_fds=[theirs], start_new_session=True, **options)
        finally:
            os.close(theirs)


def text_within(file: IO[bytes], most_bytes: int) -> tuple[str, bool]:
    """What a process wrote, and whether its middle had to be left out."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    is_cut = size > most_bytes
    if is_cut:
        start = _whole_words(file.read(most_bytes // 4), at_end=True)
        file.seek(size - most_bytes * 3 // 4)
        end = _whole_words(file.read(most_bytes * 3 // 4), at_end=False)
        content = b"%s\n[%d bytes are left out]\n%s" % (start, size - len(start) - len(end), end)
    else:
        content = file.read(most_bytes)
    return content.decode(errors="replace").replace("\r\n", "\n"), is_cut


def _whole_words(piece: bytes, at_end: bool) -> bytes:
    """Without the line, or else the word, that the cut went through. Half of a key would not be known for one."""
    for separator in (b"\n", b" "):
        if separator in piece:
            return piece.rpartition(separator)[0] if at_end else piece.partition(separator)[2]
    return piece
