"""The work of `ppdl-tui apply`: it finds the proposal, has the user agree to it, and carries it out in a fork."""

import dataclasses
import functools
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TextIO

import click

from ppdl.basics.actions import Applied
from ppdl.basics.commands import Apply
from ppdl.errors import PdlError, Problem, file_error
from ppdl.events.log import EVENTS
from ppdl.events.types import Advice, RunFinished
from ppdl.machine.python.console import Console
from ppdl.report import Answer, Report
from ppdl.runs.applying.from_log import LogOrder
from ppdl.runs.applying.logged import LoggedRun
from ppdl.runs.applying.steps import Step, doubtful_among, keys_of, steps_of, strangers_among, why_not_applied
from ppdl.runs.summary import Summary
from ppdl_tui.cli.options import on_a_terminal
from ppdl_tui.cli.output import reader_may_leave, reserve_stdout, write_printed
from ppdl_tui.cli.printing import print_json, print_note, print_passages, print_problem
from ppdl_tui.reports import formats
from ppdl_tui.reports.proposals import applied_line, undoing_advice
from ppdl_tui.runs.proposals import newest_proposal
from ppdl_tui.state.proposals import proposal, warnings_about
from ppdl_tui.state.story import GAP
from ppdl_tui.system.processes import died
from ppdl_tui.worker.applying import apply_from_log
from ppdl_tui.worker.forking import in_a_fork

_REFUSED = 1
_MISTAKE = 2
_INTERRUPTED = 130


@dataclass(frozen=True, slots=True)
class Choices:
    """The command's options."""

    letter: str | None
    undoes: bool
    yes: bool
    force: bool
    in_doubt: Literal["skip", "repeat"] | None
    as_json: bool

    @property
    def asks(self) -> bool:
        return on_a_terminal() and not self.yes and not self.as_json


def apply_command(log: Path | None, choices: Choices) -> int:
    """Gives the exit status."""
    output = reserve_stdout() if choices.as_json else sys.stdout
    outcome = _Outcome(log, choices, output)
    try:
        run = LoggedRun(log) if log else _newest_run()
        outcome.log = run.log
        outcome.letter, answer = _chosen(run, choices.letter)
    except PdlError as error:
        return outcome.refuse(error.problem, _MISTAKE)
    try:
        run.recover(print_note)
        if choices.undoes:
            wanted = _order_to_undo(run, answer, choices)
        else:
            wanted = _order_to_apply(run, answer, outcome.letter, choices)
    except PdlError as error:
        return outcome.refuse(error.problem, _REFUSED)
    return outcome.tell(*_carry_out(run, wanted))


def _newest_run() -> LoggedRun:
    log = newest_proposal()
    if not log.exists():
        raise file_error(log, "this log had the newest proposal that was made from this folder, and is gone")
    run = LoggedRun(log)
    if run.started.folder != os.getcwd():
        raise file_error(run.log, "this log had the newest proposal, but a run from another folder has replaced it")
    print_note(f"The newest proposal is that of {run.started.program}, in {run.log}.")
    return run


def _chosen(run: LoggedRun, letter: str | None) -> tuple[str, Answer]:
    answers = {formats.answer_name(number): answer for number, answer in run.answers.items()}
    if not answers:
        raise file_error(run.log, "the run has no answer")
    name = next(iter(answers)) if letter is None else letter.strip().upper()
    if name not in answers:
        raise file_error(run.log, f'the run has no answer "{letter}"', f"it has {', '.join(sorted(answers)[:26])}")
    return name, answers[name]


def _order_to_apply(run: LoggedRun, answer: Answer, letter: str, choices: Choices) -> LogOrder:
    """Raises PdlError if it cannot be applied, or the user does not agree."""
    if not answer.would_act:
        others = [formats.answer_name(number) for number, other in run.answers.items() if other.would_act]
        hint = f"--answer chooses one of those that do: {', '.join(others[:26])}" if others else ""
        raise PdlError(Problem(f"answer {letter} proposes nothing", hint=hint))
    cautions = run.proposal_of(answer).cautions
    earlier = run.applied
    order = Apply(earlier, in_doubt=choices.in_doubt, is_confirmed=choices.force)
    if {entry.key for entry in earlier if entry.is_done}.issuperset(keys_of(answer)):
        return LogOrder(run.log, order, answer)
    partial = why_not_applied(run.report)
    if choices.asks:
        # The warnings come last, since a long diff would scroll them away.
        print_passages([*proposal(answer, earlier), GAP], sys.stdout)
        print_passages(warnings_about(answer, earlier, cautions), sys.stdout)
        if partial:
            print_problem(Problem(partial), "warning")
        in_doubt = choices.in_doubt or _ask_of_doubts(doubtful_among(earlier, steps_of(answer)))
        _ask(f"Apply answer {letter} in {run.workspace or run.started.folder}?")
        return LogOrder(run.log, dataclasses.replace(order, in_doubt=in_doubt, is_confirmed=True), answer)
    reservations = [caution.message for caution in cautions if caution.kind in ("loss", "link")]
    if strangers := strangers_among(earlier, steps_of(answer)):
        reservations.append(f"Another answer has been applied already: {'; '.join(map(applied_line, strangers))}.")
    if reservations and not choices.force:
        hint = "run this on a terminal to be asked, or pass --force. --undo restores what a diff has replaced"
        raise PdlError(Problem(" ".join(reservations), hint=hint))
    if partial and not choices.letter and not choices.force:
        raise PdlError(Problem(partial, hint=f"--answer {letter} applies it all the same"))
    for caution in cautions:
        print_problem(Problem(caution.message), "warning")
    return LogOrder(run.log, order, answer)


def _order_to_undo(run: LoggedRun, answer: Answer, choices: Choices) -> LogOrder:
    diffs = run.diffs_to_undo()
    if choices.letter:
        diffs = [entry for entry in diffs if entry.key in keys_of(answer)]
    actions = [entry.title for entry in run.applied if entry.is_done and not entry.is_diff]
    if actions:
        print_note(f"Actions are not undone: {'; '.join(actions)}.")
    if not diffs or not run.workspace:
        raise PdlError("there is no diff to undo: none of this run is applied")
    if choices.asks:
        _ask(f'Undo "{diffs[-1].title}" in {run.workspace}?')
    return LogOrder(run.log, Apply(), undoes=Step(diffs[-1].key, diffs[-1].title))


def _ask_of_doubts(doubtful: list[Applied]) -> Literal["skip", "repeat"] | None:
    if not doubtful:
        return None
    titles = formats.one_line("; ".join(entry.title for entry in doubtful))
    question = f"This was begun, and not seen to end: {titles}. Did it happen?"
    return "skip" if click.confirm(question, default=None) else "repeat"


def _ask(question: str) -> None:
    if not click.confirm(formats.one_line(question), default=False):
        raise PdlError("you did not agree")


def _carry_out(run: LoggedRun, wanted: LogOrder) -> tuple[Report, bool]:
    """Gives the report with what this command did, and whether it was interrupted."""
    summary = Summary(run.started.settings)
    summary.note(RunFinished(report=dataclasses.replace(run.report, applied=(), not_applied="applying was stopped")))

    def hear(lines: list[bytes]) -> None:
        for event in map(EVENTS.decode, lines):
            summary.note(event)
            if isinstance(event, Advice):
                print_problem(Problem(event.message), "warning")

    work = functools.partial(apply_from_log, wanted, Console(write_printed))
    with in_a_fork(work, hear, lambda notice: None, lambda: False, lambda: summary.is_writing) as ending:
        report = summary.report
    assert report
    if ending.death:
        report = dataclasses.replace(report, not_applied=f"{died(ending.death).message}: {report.not_applied}")
    return report, ending.interrupted


@dataclass(slots=True)
class _Outcome:
    """Prints how the command ended, and gives its exit status."""

    log: Path | None
    choices: Choices
    output: TextIO
    letter: str | None = None

    def refuse(self, problem: Problem, status: int) -> int:
        self._print_json((), problem.headline)
        prefix = "" if status == _MISTAKE else self._what_failed
        print_problem(dataclasses.replace(problem, message=prefix + problem.message))
        return status

    def tell(self, report: Report, was_interrupted: bool) -> int:
        self._print_json(report.applied, report.not_applied)
        if not self.choices.as_json:
            with reader_may_leave(self.output):
                for entry in () if self.choices.undoes and report.not_applied else report.applied:
                    click.echo(applied_line(entry), file=self.output)
        if report.not_applied:
            print_problem(Problem(self._what_failed + report.not_applied))
        for advice in () if self.choices.undoes else undoing_advice(report, self.log):
            print_note(advice)
        if not report.not_applied:
            return 0
        return _INTERRUPTED if was_interrupted else _REFUSED

    @property
    def _what_failed(self) -> str:
        return "not undone: " if self.choices.undoes else "not applied: "

    def _print_json(self, applied: tuple[Applied, ...], failure: str | None) -> None:
        if self.choices.as_json:
            document = {
                "log": self.log and str(self.log),
                "answer": None if self.choices.undoes else self.letter,
                "applied": [entry.to_json() for entry in applied],
                "not_applied": failure,
            }
            with reader_may_leave(self.output):
                print_json(document, self.output)
