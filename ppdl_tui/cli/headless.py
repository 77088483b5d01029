"""Runs a program in this process, with progress on standard error."""

import asyncio
import contextlib
import dataclasses
import json
import os
import signal
import sys
from typing import Any, TextIO

from ppdl.commands import Stop
from ppdl.errors import PdlError, Problem
from ppdl.events.bus import Listener
from ppdl.events.log import LogWriter
from ppdl.machine.console import Console, Stream, capture_prints, read_from_terminal
from ppdl.report import Report
from ppdl.runs.run import Run, failed_report
from ppdl.settings import Settings
from ppdl_tui.cli.options import launch_from
from ppdl_tui.cli.printing import exit_status, print_problem, print_report, refusal
from ppdl_tui.formats import printable
from ppdl_tui.launch import Launch


def run_headless(options: dict[str, Any], as_json: bool) -> int:
    output = _reserve_stdout() if as_json else sys.stdout
    try:
        report = _execute(launch_from(**options))
    except PdlError as error:
        report = failed_report(Settings(), refusal(error, options))
        asked = {name: options[name] for name in ("algorithm", "particles", "seed") if options[name] is not None}
        report = dataclasses.replace(report, **asked)
    with contextlib.suppress(BrokenPipeError):
        if as_json:
            print(json.dumps(report.to_json(), allow_nan=False), file=output)
        else:
            print_report(report, output)
        output.flush()
    if report.partial:
        _abandon_work(exit_status(report))
    return exit_status(report)


def _reserve_stdout() -> TextIO:
    """Keeps standard output for the report. Whatever else writes there, a child process too, reaches stderr."""
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)
    return reserved


def _execute(launch: Launch) -> Report:
    with contextlib.ExitStack() as stack:
        listeners: list[Listener] = []
        console = Console(write=_write)
        if launch.log:
            log = LogWriter(launch.log, lambda message: print_problem(Problem(message), "warning"))
            listeners.append(stack.enter_context(contextlib.closing(log)))
        if sys.stderr.isatty():
            from ppdl_tui.cli.progress import Progress

            progress = stack.enter_context(contextlib.closing(Progress()))
            listeners.append(progress)
            console = Console(progress.around(_write), progress.around(read_from_terminal))
        stack.enter_context(capture_prints())
        return asyncio.run(_until_stopped(Run(launch.program, launch.settings, listeners, console)))


async def _until_stopped(run: Run) -> Report:
    loop = asyncio.get_running_loop()

    def stop(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second Ctrl-C ends the process outright
        if not loop.is_closed():
            loop.call_soon_threadsafe(run.send, Stop())

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    return await run.execute()


def _write(stream: Stream, text: str) -> None:
    file = getattr(sys, stream)
    with contextlib.suppress(BrokenPipeError):
        print(printable(text) if file.isatty() else text, end="", file=file, flush=True)


def _abandon_work(status: int) -> None:
    """Leave at once: a stopped run may have threads that will not end, and processes that they started."""
    from ppdl_tui.worker.family import end_descendants

    end_descendants(os.getpid())
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
