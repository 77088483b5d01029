"""Carries out an evaluation or a batch, with or without the full screen."""

import contextlib
import functools
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

import click

from ppdl.errors import PdlError, Problem, file_error
from ppdl.evaluation.batches.output import export_reviewed, is_an_output
from ppdl.evaluation.batches.planning import folder_beside
from ppdl.evaluation.folder import Folder
from ppdl.evaluation.intake import with_rows_kept
from ppdl.evaluation.plan import Plan
from ppdl.evaluation.statistics.estimate import estimate_of
from ppdl.evaluation.tally import Tally
from ppdl.report import Failure, Usage
from ppdl_tui.cli.evaluation_printing import print_results
from ppdl_tui.cli.launching import without_keys
from ppdl_tui.cli.options import on_a_terminal
from ppdl_tui.cli.output import abandon_work, reader_may_leave, reserve_stdout
from ppdl_tui.cli.printing import print_json, print_note, print_problem
from ppdl_tui.cli.progress import rewrite_line
from ppdl_tui.reports import formats
from ppdl_tui.reports.batch_results import BatchResults
from ppdl_tui.reports.evaluation_files import write_files
from ppdl_tui.reports.evaluation_results import Results
from ppdl_tui.reports.forecast import Forecast
from ppdl_tui.reports.summaries import spending
from ppdl_tui.runs.evaluation import Background
from ppdl_tui.worker.evaluator import EvaluationWatch, evaluate
from ppdl_tui.worker.forking import FORKS, in_a_fork
from ppdl_tui.worker.supervisor import Outcome


def run_rows(make_plan: Callable[[], Plan], as_json: bool, theme: str | None, options: dict[str, Any]) -> int:
    if as_json or options["is_estimate"] or not on_a_terminal():
        return _run_headless(make_plan, as_json, options)
    return _run_on_screen(make_plan, theme, options)


def _run_headless(make_plan: Callable[[], Plan], as_json: bool, options: dict[str, Any]) -> int:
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
    outcome = _until_the_end(plan, watch, show_progress)
    problem = watch.problem_after(outcome)
    problem = problem and without_keys(problem, options)
    if not watch.begun.is_set():
        return _refuse(problem, output if as_json else None)
    if sys.stderr.isatty():
        rewrite_line("", sys.stderr)
    if outcome.holder and not problem:
        print_problem(Problem("this kept a row from stopping, so it was abandoned", outcome.holder), "warning")
    _tell_warnings(Folder(plan.out), told)
    status = _conclude(plan, problem, watch.paid, output, as_json)
    if status and not FORKS:
        abandon_work(status)
    return status


def _until_the_end(plan: Plan, watch: EvaluationWatch, on_progress: Callable[[Tally], None]) -> Outcome:
    """Gives that of the last process: one that a row kills is replaced."""
    while True:
        work = functools.partial(evaluate, plan, on_progress=on_progress, on_wait=print_note)
        with in_a_fork(work, lambda lines: None, watch.note, watch.is_late) as outcome:
            following = watch.plan_after(outcome)
        if following is None:
            return outcome
        print_note(f"The process died ({outcome.death}). A new one goes on, with the rows in doubt one at a time.")
        plan = following


def _run_on_screen(make_plan: Callable[[], Plan], theme: str | None, options: dict[str, Any]) -> int:
    from ppdl_tui.preferences.themes import check_theme

    try:
        check_theme(theme)
        plan = with_rows_kept(make_plan())
    except PdlError as error:
        return _refuse(without_keys(error.problem, options))
    with contextlib.closing(Background(plan, make_plan)) as background:
        if has_begun := background.begins():
            _show(_results(Folder(plan.out), plan.output), theme, background)
    problem = background.problem and without_keys(background.problem, options)
    if not has_begun:
        return _refuse(problem)
    _tell_warnings(Folder(plan.out), set())
    return _conclude(plan, problem, background.paid, sys.stdout, as_json=False)


def _tell_warnings(folder: Folder, told: set[str]) -> None:
    for warning in manifest.warnings if (manifest := folder.manifest()) else ():
        if warning not in told:
            told.add(warning)
            print_problem(Problem(warning), "warning")


def open_rows(path: Path, theme: str | None, on_screen: bool, as_json: bool) -> int:
    try:
        if on_screen:
            _show(_results_at(path), theme)
        print_results(_results_at(path), sys.stdout, as_json)
    except PdlError as error:
        return _refuse(error.problem)
    return 0


def export_review(path: Path, dataset: Path) -> int:
    try:
        if not isinstance(results := _results_at(path), BatchResults):
            raise file_error(path, "--export goes with a batch, and this is an evaluation")
        if dataset.exists():
            raise file_error(dataset, "this file exists already", "give --export a new name")
        click.echo(formats.printable(export_reviewed(results.batch, dataset)))
    except PdlError as error:
        return _refuse(error.problem)
    return 0


def _show(results: Results | BatchResults, theme: str | None, background: Background | None = None) -> None:
    from ppdl_tui.app import work_at
    from ppdl_tui.runs.open_runs import OpenRuns
    from ppdl_tui.screens.evaluation import EvaluationScreen
    from ppdl_tui.screens.review import ReviewScreen

    if isinstance(results, Results):
        work_at(OpenRuns(), theme, EvaluationScreen(results.tally.folder, results.manifest, background))
        return
    with contextlib.closing(screen := ReviewScreen(results, background)):
        work_at(OpenRuns(), theme, screen)


def _results_at(path: Path) -> Results | BatchResults:
    """Of a folder, or of a batch's file."""
    if path.is_dir():
        return _results(Folder(path))
    if not is_an_output(path):
        hint = f"a batch's file opens only with its folder, {folder_beside(path).name}, beside it"
        raise file_error(path, "no batch wrote this file here" if path.exists() else "no such file", hint)
    return _results(Folder(folder_beside(path)), path)


def _results(folder: Folder, output: Path | None = None) -> Results | BatchResults:
    if not (manifest := folder.manifest()):
        raise file_error(folder.path, "this folder holds no evaluation")
    tally = Tally(folder, manifest.scope)
    tally.advance()
    return BatchResults(manifest, tally, output) if manifest.output else Results(manifest, tally)


def _refuse(problem: Problem | None, json_output: TextIO | None = None) -> int:
    if problem:
        print_problem(problem)
    if json_output:
        errors = [Failure(problem).to_json()] if problem else []
        with reader_may_leave(json_output):
            print_json({"status": "failed", "rows": [], "factors": [], "errors": errors}, json_output)
    return 2 if problem else 130


def _conclude(plan: Plan, problem: Problem | None, paid: Usage | None, output: TextIO, as_json: bool) -> int:
    """`paid` is what this command has paid, if that is known."""
    results = _results(Folder(plan.out), plan.output)
    tally = results.tally
    if plan.is_estimate:
        from ppdl.evaluation.driver import rows_at_once

        results.estimate = estimate_of(tally, plan.settings.workers, rows_at_once(plan))
    where = []
    try:
        where = _write(results, plan)
    except PdlError as error:
        problem = problem or error.problem
    print_results(results, output, as_json, problem)
    for warning in results.warnings:
        print_problem(Problem(warning), "warning")
    if problem:
        print_problem(problem)
    if paid is not None and paid.model_calls != tally.paid.model_calls:
        click.echo(f"This command paid for {', '.join(spending(paid, Usage()))}.", err=True)
    going_on = [] if tally.complete else [f"The same command{', without --estimate,' * plan.is_estimate} carries on."]
    click.echo(formats.printable(" ".join([*where, *going_on])), err=True)
    all_failed = all(column.failed[trial] for column in tally.columns.values() for trial in tally.done)
    if problem or (tally.complete and all_failed):
        return 1
    return 130 if results.status == "interrupted" else 0


def _write(results: Results | BatchResults, plan: Plan) -> list[str]:
    """Says where the files are."""
    if isinstance(results, Results):
        write_files(results)
        return [f"Results, tables and plots: {plan.out}."]
    if plan.is_estimate and not results.tally.complete:
        return []
    results.write()
    return [f"Results: {results.output}. `ppdl-tui open {shlex.quote(str(results.output))}` reviews them."]
