"""Carries out an evaluation, with or without the full screen, and prints it."""

import asyncio
import contextlib
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

import click

from ppdl.errors import PdlError, Position, Problem
from ppdl.evaluation.folder import Folder
from ppdl.evaluation.plan import Plan
from ppdl.evaluation.tally import Tally
from ppdl.report import Failure
from ppdl_tui import formats
from ppdl_tui.cli.printing import print_json, print_problem, refusal
from ppdl_tui.evaluating.background import Background
from ppdl_tui.evaluating.files import write_files
from ppdl_tui.evaluating.pace import Pace
from ppdl_tui.evaluating.plotting import in_characters
from ppdl_tui.evaluating.results import Results


def evaluate_headless(make_plan: Callable[[], Plan], as_json: bool, options: dict[str, Any]) -> int:
    from ppdl.evaluation.driver import Evaluation
    from ppdl.machine.console import capture_prints
    from ppdl_tui.cli.headless import abandon_work, on_interrupt, reserve_stdout

    output = reserve_stdout()
    paces: list[Pace] = []

    def show_progress(tally: Tally) -> None:
        if not paces:
            paces.append(Pace(tally))
        if sys.stderr.isatty():
            click.echo(f"\r{paces[0].words()[: shutil.get_terminal_size().columns - 1]}\x1b[K", nl=False, err=True)

    async def work() -> None:
        task = asyncio.create_task(evaluation.execute(show_progress))
        on_interrupt(task.cancel)
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()

    problem = None
    try:
        evaluation = Evaluation(make_plan())
        with capture_prints():
            asyncio.run(work())
    except PdlError as error:
        problem = refusal(error, options)
    if paces and sys.stderr.isatty():
        click.echo("\r\x1b[K", nl=False, err=True)
    if not paces:
        return _refuse(problem, output if as_json else None)
    status = _conclude(evaluation.folder, problem, output, as_json)
    if status:
        abandon_work(status)
    return status


def evaluate_on_screen(make_plan: Callable[[], Plan], theme: str | None, options: dict[str, Any]) -> int:
    from ppdl_tui.preferences import check_theme

    try:
        check_theme(theme)
        plan = make_plan()
    except PdlError as error:
        return _refuse(refusal(error, options))
    with contextlib.closing(Background(plan)) as background:
        if not background.begins():
            return _refuse(background.problem)
        _show(Folder(plan.out), theme, background)
    return _conclude(Folder(plan.out), background.problem, sys.stdout, as_json=False)


def open_evaluation(path: Path, theme: str | None, on_screen: bool, as_json: bool) -> int:
    try:
        if on_screen:
            _show(Folder(path), theme)
        _print(_results(Folder(path)), sys.stdout, as_json)
    except PdlError as error:
        return _refuse(error.problem)
    return 0


def _show(folder: Folder, theme: str | None, background: Background | None = None) -> None:
    from ppdl_tui.app import work_at
    from ppdl_tui.desk import Desk
    from ppdl_tui.screens.evaluation import EvaluationScreen

    work_at(Desk(), theme, EvaluationScreen(folder, _results(folder).manifest, background))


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
        print_json({"status": "failed", "rows": [], "factors": [], "errors": errors}, json_output)
        json_output.flush()
    return 2 if problem else 130


def _conclude(folder: Folder, problem: Problem | None, output: TextIO, as_json: bool) -> int:
    results = _results(folder)
    tally = results.tally
    try:
        write_files(results)
    except OSError as error:
        problem = problem or Problem(f"cannot write the tables: {error.strerror}", Position(str(folder.path)))
    _print(results, output, as_json, problem)
    if problem:
        print_problem(problem)
    going_on = "" if tally.complete else " The same command carries on."
    click.echo(formats.printable(f"Results, tables and plots: {folder.path}.{going_on}"), err=True)
    all_failed = all(column.failed[trial] for column in tally.columns.values() for trial in tally.done)
    return 1 if problem or (tally.complete and all_failed) else 0 if tally.complete else 130


def _print(results: Results, output: TextIO, as_json: bool, problem: Problem | None = None) -> None:
    with contextlib.suppress(BrokenPipeError):
        if as_json:
            document = results.to_json()
            if problem:
                document |= {"status": "failed", "errors": [Failure(problem).to_json(), *document["errors"]]}
            print_json(document, output)
        else:
            _print_for_people(results, output)
        output.flush()


def _print_for_people(results: Results, output: TextIO) -> None:
    from rich.text import Text

    from ppdl_tui.cli.plain import PlainConsole, plain_table

    console = PlainConsole(output, width=None if output.isatty() else 110)
    for plot in results.plots:
        for row in in_characters(plot, min(console.width, 90), 10):
            console.print(Text.assemble(*((text, "" if n is None else f"color({n % 6 + 1})") for text, n in row)))
        console.print()
    for sheet in reversed(results.sheets()):  # the main table last, where it stays in view
        table = plain_table()
        for index, title in enumerate(sheet.head):
            table.add_column(Text(title), justify="right" if index else "left", no_wrap=bool(index), overflow="fold")
        for cells in sheet.rows:
            table.add_row(*(Text(formats.one_line(cell)) for cell in cells))
        notes = Text("".join(f"{formats.one_line(note)}\n" for note in sheet.notes), "dim")
        for part in (Text(sheet.title.capitalize(), "bold"), table, notes):
            console.print(part)
    console.print(Text(results.summary()))
