"""Runs a server until it is told to stop, with the full screen or with a line for each request."""

import contextlib
import dataclasses
import json
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ppdl.errors import PdlError, Problem
from ppdl.report import Usage
from ppdl_tui.cli.launching import launch_from, renames_in, without_keys
from ppdl_tui.cli.options import on_a_terminal
from ppdl_tui.cli.printing import styled_problem
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import spending
from ppdl_tui.runs.launch import Launch
from ppdl_tui.serving.policy import Policy
from ppdl_tui.serving.programs import VOTE
from ppdl_tui.serving.records import Record
from ppdl_tui.serving.server import Server
from ppdl_tui.system.interrupts import POLL_SECONDS, Interrupts
from ppdl_tui.system.outlet import Outlet

_MOST_WARNINGS = 200
_LAST_LINES_SECONDS = 3.0


class _Lines:
    """What is written while there is no screen."""

    def __init__(self, as_json: bool) -> None:
        self.is_muted = False
        self.latest: list[tuple[str, Problem]] = []
        """What the screen has still to show."""
        self._as_json = as_json
        self._warned: set[str] = set()
        self._output = Outlet(sys.stdout, self._tell_of_dropped)
        self._errors = Outlet(sys.stderr, self._tell_of_dropped)

    def say(self, text: str) -> None:
        self._errors.write_line(text if sys.stderr.isatty() else click.unstyle(text))

    def flush(self) -> None:
        self._output.flush(_LAST_LINES_SECONDS)
        self._errors.flush(_LAST_LINES_SECONDS)

    def _tell_of_dropped(self, count: int) -> None:
        self.tell("warning", Problem(f"The output lacks {formats.counted(count, 'line')}, since its reader stalled."))

    def tell(self, severity: str, problem: Problem) -> None:
        if self.is_muted:
            self.latest.append((severity, problem))
            return
        self.say(styled_problem(problem, severity))

    def note(self, record: Record) -> None:
        if self.is_muted:
            return
        self._output.write_line(json.dumps(record.to_json()) if self._as_json else record.line())
        for warning in record.warnings:
            if warning not in self._warned and len(self._warned) < _MOST_WARNINGS:
                self._warned.add(warning)
                self.tell("warning", Problem(f"#{record.number}: {warning}"))


def serve(programs: Sequence[Path], options: dict[str, Any], as_json: bool, theme: str | None) -> int:
    """Gives the exit status."""
    interrupts, lines = Interrupts(), _Lines(as_json)
    with contextlib.ExitStack() as stack:
        stack.callback(lines.flush)
        try:
            policy = _policy_from(options, is_watched=on_a_terminal() and not as_json)
            if policy.is_watched:
                from ppdl_tui.preferences.themes import check_theme

                check_theme(theme)
                logs = policy.logs or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ppdl-logs-")))
                policy = dataclasses.replace(policy, logs=logs)
            server = Server(_launches_of(programs, options), policy, lines.tell, lines.note)
            address = _address_of(server, interrupts)
        except PdlError as error:
            lines.tell("error", without_keys(error.problem, options))
            return 2
        stack.callback(_drain, server, lines, interrupts)
        lines.say(formats.printable(f"Serving {', '.join(server.service.editions.programs)} at {address}/v1"))
        if policy.is_watched:
            _show(server, lines, theme, interrupts)
        while not policy.is_watched and not interrupts.came and not server.wait(POLL_SECONDS):
            pass
    return 0


def _policy_from(options: dict[str, Any], is_watched: bool) -> Policy:
    """Takes its own out of the options."""
    own = {field.name: options.pop(field.name) for field in dataclasses.fields(Policy) if field.name in options}
    return Policy(**own, renames=renames_in(options.pop("rename")), is_watched=is_watched)


def _launches_of(programs: Sequence[Path], options: dict[str, Any]) -> list[Launch]:
    if not programs and not options["model"]:
        raise PdlError(Problem("there is nothing to serve", hint="name a program, or give --model for a vote"))
    if not programs and options["merge_by"]:
        options["merge"] = options["merge"] or ""
    return [launch_from(program, log=None, **options) for program in programs or [VOTE]]


def _address_of(server: Server, interrupts: Interrupts) -> str:
    """Raises PdlError."""
    interrupts.only_once = True  # a merge that never loads must not keep the user from stopping
    address = server.address.result()
    interrupts.only_once = False
    return address


def _show(server: Server, lines: _Lines, theme: str | None, interrupts: Interrupts) -> None:
    from ppdl_tui.app import work_at
    from ppdl_tui.runs.open_runs import OpenRuns
    from ppdl_tui.screens.serving import ServingScreen

    lines.is_muted = True
    lines.flush()
    try:
        work_at(OpenRuns(), theme, ServingScreen(server, lines.latest), interrupts)
    finally:
        lines.is_muted = False


def _drain(server: Server, lines: _Lines, interrupts: Interrupts) -> None:
    service, interrupts.came = server.service, False
    server.drain()
    if unfinished := service.running + service.waiting:
        lines.say(f"Waiting for {formats.counted(unfinished, 'request')} to finish. Ctrl-C stops them.")
    while not server.wait(POLL_SECONDS):
        if interrupts.came:
            interrupts.give_back()
            server.stop_requests()
    lines.flush()  # the total comes last, also where both streams go to one place
    lines.say(" · ".join([formats.counted(service.ended, "request"), *spending(service.usage, Usage())]))
