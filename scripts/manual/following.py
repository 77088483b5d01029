"""Follows a page as a reader would, in a folder that holds the examples.

A block after "`NAME`:" is saved as that file. In a `console` block each command has its output under it, in which a
line "…" stands for any lines. The commands of an `sh` block must only succeed, and `pycon` blocks are doctests.
"""

import contextlib
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scripts.manual import ROOT

_BLOCK = re.compile(
    r"(?:^`(?P<name>\S+)`:\n\n|(?P<varies><!-- varies -->\n))?^```(?P<language>\w*)\n(?P<text>.*?)^```$",
    re.DOTALL | re.MULTILINE,
)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_TIMES = re.compile(r"\d+(\.\d+)?(?= ?m?s\b)|\b\d:\d\d$", re.MULTILINE)
_SHOWN_PORT, _SERVE = "8000", "ppdl-tui serve"


@dataclass(frozen=True)
class Step:
    command: str
    shown: str | None
    """None where the page shows no output."""
    printed: str
    status: int
    varies: bool = False
    """A real model or timing decides the output, so the page shows one run of many."""
    place: tuple[int, int] = (0, 0)
    """Of the output, in the page."""

    @property
    def is_as_shown(self) -> bool:
        if self.shown is None or (self.varies and self.shown):
            return self.status == 0
        lines = _TIMES.sub("0", self.shown).splitlines()
        pattern = "".join("(?:.*\n)*" if line == "…" else re.escape(f"{line}\n") for line in lines)
        is_failure_shown = "error" in self.shown
        return bool(re.fullmatch(pattern, _TIMES.sub("0", self.printed))) and (self.status == 0 or is_failure_shown)


def follow(page: str, folder: Path, runs_all: bool = True) -> Iterator[Step]:
    """Unless `runs_all`, only servers and the commands that show their output are run."""
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    doctests = ""
    with contextlib.closing(_Shell(folder)) as shell:
        for block in _BLOCK.finditer(page):
            if block["name"]:
                (folder / block["name"]).parent.mkdir(parents=True, exist_ok=True)
                (folder / block["name"]).write_text(shell.with_real_port(block["text"]), encoding="utf-8")
            elif block["language"] == "console":
                for each in _COMMAND.finditer(page, *block.span("text")):
                    yield Step(each[1], each[2], *shell.run(each[1]), bool(block["varies"]), each.span(2))
            elif block["language"] == "sh":
                for line in block["text"].replace("\\\n", " ").splitlines():
                    if runs_all or line.startswith(_SERVE):
                        yield Step(line, None, *shell.run(line))
            elif block["language"] == "pycon":
                doctests += block["text"] + "\n"
        if doctests:
            (folder / "doctests.txt").write_text(doctests, encoding="utf-8")
            yield Step("the examples in Python", None, *shell.run("python -m doctest doctests.txt"))


class _Shell:
    """A server keeps running until the next one starts. It gets a free port in place of the one that is shown."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._port = folder, _SHOWN_PORT
        self._server: subprocess.Popen[bytes] | None = None
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self._environment = {**os.environ, "PATH": path, "COLUMNS": "110", "XDG_STATE_HOME": str(folder / ".state")}

    def with_real_port(self, text: str) -> str:
        return text.replace(f":{_SHOWN_PORT}", f":{self._port}")

    def run(self, command: str) -> tuple[str, int]:
        if command.startswith(_SERVE):
            return self._serve(command)
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", self.with_real_port(command)],
            cwd=self._folder,
            env=self._environment,
            input="",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=200,
        )
        printed = done.stdout.replace(f"{self._folder.resolve()}{os.sep}", "")
        return "".join(f"{line.rstrip()}\n" for line in printed.strip("\n").splitlines()), done.returncode

    def _serve(self, command: str) -> tuple[str, int]:
        self.close()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = str(free.getsockname()[1])
        arguments = [*shlex.split(command, comments=True), "--port", self._port]
        quiet = subprocess.DEVNULL
        self._server = subprocess.Popen(arguments, cwd=self._folder, env=self._environment, stdin=quiet, stdout=quiet)
        while self._server.poll() is None:
            with contextlib.suppress(ConnectionError), socket.create_connection(("127.0.0.1", int(self._port))):
                return "", 0
            time.sleep(0.1)
        return "the server ended at once\n", 1

    def close(self) -> None:
        if self._server:
            self._server.terminate()
            self._server.wait()
