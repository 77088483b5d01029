"""Carries out `prove`, with or without the full screen."""

import contextlib
import dataclasses
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ppdl.errors import PdlError, Problem
from ppdl.proving.open_file import OpenFile
from ppdl.report import Failure, Usage
from ppdl_tui.cli.launching import launch_from, without_keys
from ppdl_tui.cli.options import PARTICLES_FOR_A_THEOREM, on_a_terminal
from ppdl_tui.cli.output import reader_may_leave
from ppdl_tui.cli.printing import print_json, print_problem
from ppdl_tui.cli.progress import rewrite_line
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import spending
from ppdl_tui.runs.evaluation import Background
from ppdl_tui.runs.proving import Proving
from ppdl_tui.system.folders import EXAMPLES, proofs_folder

# The example's own particles and attempts would spend a million tokens on a theorem that is false.
_MOST_ATTEMPTS = 6


def prove(
    path: Path,
    names: Sequence[str],
    program: Path | None,
    write: bool,
    as_json: bool,
    theme: str | None,
    **options: Any,
) -> int:
    try:
        agent = program or EXAMPLES / "prover.pdl"
        settings = launch_from(agent, log=None, calibrate="", **options).settings
        if not program:
            data = {"max_attempts": _MOST_ATTEMPTS, **settings.data}
            particles = options["particles"] or PARTICLES_FOR_A_THEOREM
            settings = dataclasses.replace(settings, particles=particles, data=data)
        file = OpenFile(path, names, settings.sandbox)
        with contextlib.closing(Background(file.plan(agent, settings, proofs_folder()))) as background:
            if not background.begins():
                raise PdlError(background.problem or Problem("the agent did not start"))
            proving = Proving(file, background, is_sampler=not program and not settings.model)
            if not as_json and on_a_terminal():
                _show(proving, theme)
                background.stop()
            _wait_for(proving)
    except PdlError as error:
        print_problem(problem := without_keys(error.problem, options))
        if as_json:
            print_json({"theorems": [], "errors": [Failure(problem).to_json()]}, sys.stdout)
        return 2
    status = _conclude(proving, write, as_json, background.problem and without_keys(background.problem, options))
    return 1 if file.objection or (file.left and not names) else status


def _show(proving: Proving, theme: str | None) -> None:
    from ppdl_tui.app import work_at
    from ppdl_tui.runs.open_runs import OpenRuns
    from ppdl_tui.screens.proving import ProvingScreen

    work_at(OpenRuns(), theme, ProvingScreen(proving))


def _wait_for(proving: Proving) -> None:
    """Ctrl-C stops the agent, and what it has found is kept."""
    while proving.advance():
        try:
            if sys.stderr.isatty():
                rewrite_line(f"{len(proving.file.outcomes)} of {len(proving.file.chosen)} done", sys.stderr)
            time.sleep(0.1)
        except KeyboardInterrupt:
            proving.background.close()
    if sys.stderr.isatty():
        rewrite_line("", sys.stderr)


def _conclude(proving: Proving, write: bool, as_json: bool, problem: Problem | None) -> int:
    standings, said = proving.standings(), ""
    if write and proving.file.proofs:
        try:
            said = proving.write()
        except PdlError as error:
            problem = error.problem
    elif proving.file.proofs and not proving.is_written:
        said = "The same command with --write puts them into the file, and pays for nothing again."
    with reader_may_leave(sys.stdout):
        if as_json:
            print_json(proving.to_json() | {"errors": [Failure(problem).to_json()] if problem else []}, sys.stdout)
        else:  # the diff alone, so that it can be piped to `patch`
            diff = proving.file.diff()
            sys.stdout.write(formats.printable(diff) if sys.stdout.isatty() else diff)
    width, proved = max(len(each.name) for each in standings), sum(each.state == "proved" for each in standings)
    lines = [f"{s.name:<{width}}  {s.state:<9}  {formats.amount(s.tokens):>6} tokens  {s.remark}" for s in standings]
    summary = [f"{proved} of {len(standings)} proved", proving.label, *spending(proving.spent, Usage())]
    for line in filter(None, [*lines, *proving.about_the_rest, " · ".join(filter(None, summary)), said]):
        click.echo(formats.one_line(line) if "\n" in line else formats.printable(line.rstrip()), err=True)
    if problem:
        print_problem(problem)
    return 1 if problem or proved < len(standings) else 0
