"""Runs programs in a supervised fork, with progress on standard error."""

import asyncio
import contextlib
import dataclasses
import functools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ppdl.basics.commands import Stop
from ppdl.errors import PdlError, Problem
from ppdl.events.bus import Listener
from ppdl.events.log import EVENTS, LogWriter
from ppdl.events.types import Event
from ppdl.machine.python.console import Console, SharedKeyboard, Stream, capture_prints, read_from_terminal
from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import ReplyStore
from ppdl.report import Report
from ppdl.runs.applying.journal import new_family
from ppdl.runs.applying.steps import has_proposals
from ppdl.runs.earlier import open_log
from ppdl.runs.holding import Follower
from ppdl.runs.reporting import failed_report
from ppdl.runs.resources import Resources
from ppdl.runs.run import Run
from ppdl.settings import Settings, draw_seed
from ppdl_tui.cli.launching import launches_from, without_keys
from ppdl_tui.cli.output import abandon_work, reserve_stdout, write_printed
from ppdl_tui.cli.printing import exit_status, print_as_asked, print_note, print_problem
from ppdl_tui.reports.proposals import applying_advice
from ppdl_tui.reports.summaries import merge_advice, setting_names
from ppdl_tui.runs.launch import Launch
from ppdl_tui.runs.proposals import log_for_proposals, may_propose, note_newest_proposal
from ppdl_tui.system.interrupts import Interrupts
from ppdl_tui.system.processes import died
from ppdl_tui.worker.forking import FORKS, in_a_fork
from ppdl_tui.worker.link import Link
from ppdl_tui.worker.supervisor import Outcome


class _Ended(NamedTuple):
    report: Report
    log: Path | None = None
    """Where what it proposes can be applied from."""


def run_headless(panes: list[dict[str, Any]], as_json: bool, compares: bool = False) -> int:
    output = reserve_stdout() if as_json else sys.stdout
    with _runs_for(panes) as (launches, runs):
        reports = [run.report for run in runs]
        settings = [launch.settings for launch in launches] or [Settings()] * len(panes)
        names, merges = setting_names(settings), any(each.merges for each in settings)
        print_as_asked(reports, names if compares else None, output, as_json)
    if launches and not as_json and not compares:
        for hint in merge_advice(reports[0].distribution, merges):
            print_note(hint)
    for launch, name, run in zip(launches, names, runs, strict=False):
        for hint in applying_advice(run.report, launch.earlier.applied if launch.earlier else (), run.log):
            print_note(f"{name}: {hint}" if compares else hint)
    status = max(map(exit_status, reports))
    if not FORKS and any(report.partial for report in reports):
        abandon_work(status)
    return status


@contextlib.contextmanager
def _runs_for(panes: list[dict[str, Any]]) -> Iterator[tuple[list[Launch], list[_Ended]]]:
    """There is a report for each pane, also if they could not be launched."""
    with contextlib.ExitStack() as stack:
        try:
            launches = launches_from(panes)
            runs = _watch(launches, stack)
        except PdlError as error:
            failed = failed_report(Settings(), without_keys(error.problem, panes[0]))
            asked = [{n: p[n] for n in ("algorithm", "particles", "seed") if p[n] is not None} for p in panes]
            launches = []
            runs = [_Ended(dataclasses.replace(failed, **choices)) for choices in asked]
        yield launches, runs


def _watch(launches: list[Launch], stack: contextlib.ExitStack) -> list[_Ended]:
    seed = draw_seed() if launches[0].settings.seed is None else launches[0].settings.seed
    launches = [dataclasses.replace(each, settings=dataclasses.replace(each.settings, seed=seed)) for each in launches]
    logs = [_log_of(launch, stack) for launch in launches]
    followers = [Follower(launch.settings) for launch in launches]

    def hear(lines: list[bytes]) -> None:
        for line in lines:
            number, _, event = line.partition(b" ")
            followers[int(number)].note(EVENTS.decode(event))

    def is_late() -> bool:
        return all(follower.is_out_of_time for follower in followers)

    def is_writing() -> bool:
        return any(follower.is_writing for follower in followers)

    work = functools.partial(_execute, launches, logs)
    outcome = stack.enter_context(in_a_fork(work, hear, lambda notice: None, is_late, is_writing))
    if (outcome.given_up or outcome.death) and sys.stderr.isatty():
        from ppdl_tui.cli.progress import rewrite_line

        rewrite_line("", sys.stderr)
    reports = [each.report or _wind_up(each, log, outcome) for each, log in zip(followers, logs, strict=True)]
    return [_Ended(*run) for run in zip(reports, map(_log_to_apply_from, launches, logs, reports), strict=True)]


def _log_of(launch: Launch, stack: contextlib.ExitStack) -> LogWriter | None:
    """The one that the user named or, if the run may propose something, one among the saved runs."""
    if not launch.log and not may_propose(launch):
        return None
    path = launch.log or log_for_proposals(launch.program)
    log = open_log(path, lambda message: print_problem(Problem(message), "warning"), launch.earlier)
    return stack.enter_context(contextlib.closing(log))


def _log_to_apply_from(launch: Launch, log: LogWriter | None, report: Report) -> Path | None:
    """A log that nobody asked for stays only if the run has proposed something."""
    if log and has_proposals(report):
        note_newest_proposal(log.path)
        return log.path
    if log and not launch.log:
        log.close()
        log.path.unlink(missing_ok=True)
    return None


def _wind_up(follower: Follower, log: LogWriter | None, outcome: Outcome) -> Report:
    """For a run that could not give its own report."""
    for event in outcome.last_events(follower, follower.seconds, died(outcome.death)):
        follower.note(event)
        if log:
            log(event)
    assert follower.report
    return follower.report


def _execute(launches: list[Launch], logs: list[LogWriter | None], link: Link) -> bool:
    def post(number: int, event: Event) -> None:
        link.send(f"{number} {EVENTS.encode(event)}".encode())

    first, resources = launches[0], Resources()
    if first.earlier or len(launches) > 1:
        resources = Resources(replies=ReplyStore(first.earlier.replies if first.earlier else None))
    if first.earlier:
        resources = dataclasses.replace(resources, earlier_requests=first.earlier.requests)
    family = first.earlier.family if first.earlier else new_family()
    if first.settings.max_cost:
        resources = dataclasses.replace(resources, money=Purse(first.settings.max_cost))
    with contextlib.ExitStack() as stack:
        progress = None
        write: Callable[[Stream, str], None] = write_printed
        read: Callable[[str, bool], str] = read_from_terminal
        if sys.stderr.isatty():
            from ppdl_tui.cli.progress import Progress

            progress = stack.enter_context(contextlib.closing(Progress()))
            write, read = progress.around(write), progress.around(read)
        keyboard, runs = SharedKeyboard(read), []
        for number, (launch, log) in enumerate(zip(launches, logs, strict=True)):
            listeners: list[Listener] = [*([progress.of_another_run()] if progress else []), *([log] if log else [])]
            console = Console(write, keyboard.reader())
            run = Run(
                launch.program,
                launch.settings,
                listeners,
                console,
                streamed=bool(launch.log),
                resources=resources,
                apply=launch.apply,
                family=family,
            )
            if log:
                run.require_log(log)
            run.post_to(functools.partial(post, number))
            run.tell_of_waits(print_note)
            run.tell_of_checks(print_note)
            runs.append(run)
        stack.enter_context(capture_prints())
        return any(
            report.partial or report.not_applied for report in asyncio.run(_until_stopped(runs, link.interrupts))
        )


async def _until_stopped(runs: list[Run], interrupts: Interrupts) -> list[Report]:
    def stop() -> None:
        for run in runs:
            run.send(Stop())

    interrupts.call(stop)
    return await asyncio.gather(*(run.execute() for run in runs))
