"""Carries out an evaluation, with or without the full screen."""

import contextlib
import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

import click

from ppdl.errors import PdlError, Position, Problem
from ppdl.evaluation.folder import Folder
from ppdl.evaluation.intake import with_rows_kept
from ppdl.evaluation.plan import Plan
from ppdl.evaluation.statistics.estimate import estimate_of
from ppdl.evaluation.tally import Tally
from ppdl.report import Failure
from ppdl_tui.cli.evaluation_printing import print_results
from ppdl_tui.cli.launching import without_keys
from ppdl_tui.cli.output import abandon_work, reader_may_leave, reserve_stdout
from ppdl_tui.cli.printing import print_json, print_problem
from ppdl_tui.cli.progress import rewrite_line
from ppdl_tui.reports import formats
from ppdl_tui.reports.evaluation_files import write_files
from ppdl_tui.reports.evaluation_results import Results
from ppdl_tui.reports.forecast import Forecast
from ppdl_tui.runs.evaluation import Background
from ppdl_tui.worker.evaluator import EvaluationWatch, evaluate
from ppdl_tui.worker.forking import FORKS, in_a_fork


def evaluate_headless(make_plan: Callable[[], Plan], as_json: bool, options: dict[str, Any]) -> int:
    output = reserve_stdout()
    forecasts: list[Forecast] = []

    def show_progress(tally: Tally) -> None:
        if not forecasts:
            forecasts.append(Forecast(tally))
        if sys.stderr.isatty():
            rewrite_line(forecasts[0].words(), sys.stderr)

    try:
        plan = with_rows_kept(make_plan())
    except PdlError as error:
        return _refuse(without_keys(error.problem, options), output if as_json else None)
    told: set[str] = set()
    watch = EvaluationWatch(plan, on_begun=lambda: _tell_warnings(Folder(plan.out), told))
    work = functools.partial(evaluate, plan, on_progress=show_progress)
    with in_a_fork(work, lambda lines: None, watch.note, watch.is_late) as outcome:
        problem = watch.problem_after(outcome)
    problem = problem and without_keys(problem, options)
    if not watch.begun.is_set():
        return _refuse(problem, output if as_json else None)
    if sys.stderr.isatty():
        rewrite_line("", sys.stderr)
    if outcome.holder and not problem:
        print_problem(Problem("this kept a row from stopping, so it was abandoned", outcome.holder), "warning")
    _tell_warnings(Folder(plan.out), told)
    status = _conclude(plan, problem, output, as_json)
    if status and not FORKS:
        abandon_work(status)
    return status


def evaluate_on_screen(make_plan: Callable[[], Plan], theme: str | None, options: dict[str, Any]) -> int:
    from ppdl_tui.preferences.themes import check_theme

    try:
        check_theme(theme)
        plan = with_rows_kept(make_plan())
    except PdlError as error:
        return _refuse(without_keys(error.problem, options))
    with contextlib.closing(Background(plan, make_plan)) as background:
        if has_begun := background.begins():
            _show(Folder(plan.out), theme, background)
    problem = background.problem and without_keys(background.problem, options)
    if not has_begun:
        return _refuse(problem)
    _tell_warnings(Folder(plan.out), set())
    return _conclude(plan, problem, sys.stdout, as_json=False)


def _tell_warnings(folder: Folder, told: set[str]) -> None:
    for warning in manifest.warnings if (manifest := folder.manifest()) else ():
        if warning not in told:
            told.add(warning)
            print_problem(Problem(warning), "warning")


def open_evaluation(path: Path, theme: str | None, on_screen: bool, as_json: bool) -> int:
    try:
        if on_screen:
            _show(Folder(path), theme)
        print_results(_results(Folder(path)), sys.stdout, as_json)
    except PdlError as error:
        return _refuse(error.problem)
    return 0


def _show(folder: Folder, theme: str | None, background: Background | None = None) -> None:
    from ppdl_tui.app import work_at
    from ppdl_tui.runs.open_runs import OpenRuns
    from ppdl_tui.screens.evaluation import EvaluationScreen

    work_at(OpenRuns(), theme, EvaluationScreen(folder, _results(folder).manifest, background))


def _results(folder: Folder) -> Results:
    if not (manifest := folder.manifest()):
        raise PdlError(Problem("this folder holds no evaluation", Position(str(folder.path))))
    tally = Tally(folder, manifest.scope)
    tally.advance()
    return Results(manifest, tally)


def _refuse(problem: Problem | None, json_output: TextIO | None = None) -> int:
    if problem:
        print_problem(problem)
    if json_output:
        errors = [Failure(problem).to_json()] if problem else []
        with reader_may_leave(json_output):
            print_json({"status": "failed", "rows": [], "factors": [], "errors": errors}, json_output)
    return 2 if problem else 130


def _conclude(plan: Plan, problem: Problem | None, output: TextIO, as_json: bool) -> int:
    results = _results(folder := Folder(plan.out))
    tally = results.tally
    if plan.is_estimate:
        from ppdl.evaluation.driver import rows_at_once

        results.estimate = estimate_of(tally, plan.settings.workers, rows_at_once(plan))
    try:
        write_files(results)
    except OSError as error:
        problem = problem or Problem(f"cannot write the tables: {error.strerror}", Position(str(folder.path)))
    print_results(results, output, as_json, problem)
    for warning in results.warnings:
        print_problem(Problem(warning), "warning")
    if problem:
        print_problem(problem)
    going_on = "" if tally.complete else f" The same command{', without --estimate,' * plan.is_estimate} carries on."
    click.echo(formats.printable(f"Results, tables and plots: {folder.path}.{going_on}"), err=True)
    all_failed = all(column.failed[trial] for column in tally.columns.values() for trial in tally.done)
    if problem or (tally.complete and all_failed):
        return 1
    return 130 if results.status == "interrupted" else 0
