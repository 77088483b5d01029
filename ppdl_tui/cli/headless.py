"""Runs programs in this process, with progress on standard error."""

import asyncio
import contextlib
import dataclasses
import sys
from collections.abc import Callable
from typing import Any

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
from ppdl_tui.cli.launching import launches_from, without_keys
from ppdl_tui.cli.printing import exit_status, print_comparison, print_json, print_problem, print_report
from ppdl_tui.cli.process import abandon_work, on_interrupt, reader_may_leave, reserve_stdout
from ppdl_tui.formats import printable
from ppdl_tui.launch import Launch
from ppdl_tui.summaries import comparison_json, setting_names


def run_headless(options: dict[str, Any], as_json: bool) -> int:
    output = reserve_stdout() if as_json else sys.stdout
    _, [report] = _reports_for([options])
    with reader_may_leave(output):
        if as_json:
            print_json(report.to_json(), output)
        else:
            print_report(report, output)
    return _leave([report])


def compare_headless(panes: list[dict[str, Any]], as_json: bool) -> int:
    output = reserve_stdout() if as_json else sys.stdout
    names, reports = _reports_for(panes)
    with reader_may_leave(output):
        if as_json:
            print_json(comparison_json(reports), output)
        else:
            print_comparison(names, reports, output)
    return _leave(reports)


def _reports_for(panes: list[dict[str, Any]]) -> tuple[list[str], list[Report]]:
    """Each run's name and report."""
    try:
        launches = launches_from(panes)
        return setting_names([launch.settings for launch in launches]), _execute(launches)
    except PdlError as error:
        failed = failed_report(Settings(), without_keys(error.problem, panes[0]))
        asked = [{n: pane[n] for n in ("algorithm", "particles", "seed") if pane[n] is not None} for pane in panes]
        return [""] * len(panes), [dataclasses.replace(failed, **choices) for choices in asked]


def _leave(reports: list[Report]) -> int:
    status = max(map(exit_status, reports))
    if any(report.partial for report in reports):
        abandon_work(status)
    return status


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


def _write(stream: Stream, text: str) -> None:
    file = getattr(sys, stream)
    with reader_may_leave(file):
        print(printable(text) if file.isatty() else text, end="", file=file)
