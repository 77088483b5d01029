"""Runs programs in this process, with progress on standard error."""

import asyncio
import contextlib
import dataclasses
import os
import signal
import sys
from collections.abc import Callable
from typing import Any, TextIO

from ppdl.commands import Stop
from ppdl.errors import PdlError, Problem
from ppdl.events.bus import Listener
from ppdl.machine.console import Console, SharedKeyboard, Stream, capture_prints, read_from_terminal
from ppdl.models.recording import Recording
from ppdl.report import Report
from ppdl.runs.earlier import open_log
from ppdl.runs.reporting import failed_report
from ppdl.runs.run import Run
from ppdl.settings import Settings, draw_seed
from ppdl_tui.cli.options import launches_from
from ppdl_tui.cli.printing import exit_status, print_comparison, print_json, print_problem, print_report, refusal
from ppdl_tui.formats import printable
from ppdl_tui.launch import Launch
from ppdl_tui.summaries import comparison_json, setting_names


def run_headless(options: dict[str, Any], as_json: bool) -> int:
    output = reserve_stdout() if as_json else sys.stdout
    _, [report] = _reports_for([options])
    with contextlib.suppress(BrokenPipeError):
        print_json(report.to_json(), output) if as_json else print_report(report, output)
        output.flush()
    return _leave([report])


def compare_headless(panes: list[dict[str, Any]], as_json: bool) -> int:
    output = reserve_stdout() if as_json else sys.stdout
    names, reports = _reports_for(panes)
    with contextlib.suppress(BrokenPipeError):
        print_json(comparison_json(reports), output) if as_json else print_comparison(names, reports, output)
        output.flush()
    return _leave(reports)


def _reports_for(panes: list[dict[str, Any]]) -> tuple[list[str], list[Report]]:
    """Each run's name and report."""
    try:
        launches = launches_from(panes)
        return setting_names([launch.settings for launch in launches]), _execute(launches)
    except PdlError as error:
        failed = failed_report(Settings(), refusal(error, panes[0]))
        asked = [{n: pane[n] for n in ("algorithm", "particles", "seed") if pane[n] is not None} for pane in panes]
        return [""] * len(panes), [dataclasses.replace(failed, **choices) for choices in asked]


def _leave(reports: list[Report]) -> int:
    status = max(map(exit_status, reports))
    if any(report.partial for report in reports):
        abandon_work(status)
    return status


def reserve_stdout() -> TextIO:
    """Keeps standard output for the report. Whatever else writes there, a child process too, reaches stderr."""
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace")
    os.dup2(2, 1)
    return reserved


def _execute(launches: list[Launch]) -> list[Report]:
    first = launches[0]
    seed = draw_seed() if first.settings.seed is None else first.settings.seed
    shares = first.earlier or len(launches) > 1
    recording = Recording(first.earlier.replies if first.earlier else None) if shares else None
    with contextlib.ExitStack() as stack:
        progress = None
        write: Callable[[Stream, str], None] = _write
        read: Callable[[str, bool], str] = read_from_terminal
        if sys.stderr.isatty():
            from ppdl_tui.cli.progress import Progress

            progress = stack.enter_context(contextlib.closing(Progress()))
            write, read = progress.around(write), progress.around(read)
        keyboard, runs = SharedKeyboard(read), []
        for launch in launches:
            listeners: list[Listener] = [progress.of_another_run()] if progress else []
            if launch.log:
                log = open_log(launch.log, lambda message: print_problem(Problem(message), "warning"), launch.earlier)
                listeners.append(stack.enter_context(contextlib.closing(log)))
            settings, console = dataclasses.replace(launch.settings, seed=seed), Console(write, keyboard.reader())
            runs.append(
                Run(launch.program, settings, listeners, console, recording=recording, streamed=bool(launch.log))
            )
        stack.enter_context(capture_prints())
        return asyncio.run(_until_stopped(runs))


async def _until_stopped(runs: list[Run]) -> list[Report]:
    def stop() -> None:
        for run in runs:
            run.send(Stop())

    on_interrupt(stop)
    return await asyncio.gather(*(run.execute() for run in runs))


def on_interrupt(stop: Callable[[], object]) -> None:
    """Have Ctrl-C call this on the running loop."""
    loop = asyncio.get_running_loop()

    def handle(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second Ctrl-C ends the process outright
        if not loop.is_closed():
            loop.call_soon_threadsafe(stop)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)


def _write(stream: Stream, text: str) -> None:
    file = getattr(sys, stream)
    with contextlib.suppress(BrokenPipeError):
        print(printable(text) if file.isatty() else text, end="", file=file, flush=True)


def abandon_work(status: int) -> None:
    """Leave at once: a stopped run may have threads that will not end, and processes that they started."""
    from ppdl_tui.worker.family import end_descendants

    end_descendants(os.getpid())
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
