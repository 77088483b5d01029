"""Runs one row under several settings at once, on shared samples."""

import asyncio
import dataclasses
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.values import portable
from ppdl.errors import PdlError, Problem
from ppdl.evaluation.cells import ABSTAINED, Cell, Draw, Score
from ppdl.evaluation.plan import UNRESAMPLED, Variant, settings_of
from ppdl.events import types as events
from ppdl.events.bus import Listener
from ppdl.inference import Estimate, Population
from ppdl.inference.importance import importance_sampling
from ppdl.machine.python.console import Console
from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import ReplyStore
from ppdl.report import Report, Usage
from ppdl.runs.resources import Resources
from ppdl.runs.run import Run
from ppdl.settings import Settings

_SILENT = Console(write=lambda stream, text: None, read=None)


@dataclass(frozen=True, slots=True)
class Trial:
    run: int
    row: int
    common: Settings
    """With the row's variables, and a seed of this run and row."""
    settings: tuple[Variant, ...]
    replies: dict[str, events.Reply]
    """Recorded for this run and row before."""
    counted: frozenset[str]
    """The keys of the calls that a finished cell has been charged for."""
    is_for_grading: bool = True
    """If not, cells hold the distribution, and no call is made for a particle that has been ruled out."""


async def run_row(trial: Trial, program: Path, resources: Resources, listeners: Sequence[Listener]) -> list[Cell]:
    """Gives ungraded cells, or none if the cap on dollars cut the row short.

    Raises PdlError if no row could work, as with a wrong key.
    """
    resources = dataclasses.replace(resources, replies=ReplyStore(trial.replies))
    if resources.money is None and trial.common.max_cost:
        resources = dataclasses.replace(resources, money=Purse(trial.common.max_cost))
    traces = [_Trace() for _ in trial.settings]
    runs = [
        Run(
            program,
            settings_of(trial.common, variant),
            [trace, listener],
            _SILENT,
            algorithm=_weighing_all if variant.algorithm == "is" and trial.is_for_grading else None,
            streamed=False,
            resources=resources,
        )
        for variant, trace, listener in zip(trial.settings, traces, listeners, strict=True)
    ]
    reports = await asyncio.gather(*(run.execute() for run in runs))
    for run, report in zip(runs, reports, strict=True):
        if problem := run.setup_problem or (report.malformed and report.errors[0].problem):
            raise PdlError(problem)
    if any(run.was_capped for run in runs):
        return []
    counted, cells = set(trial.counted), []
    for variant, trace, run in zip(trial.settings, traces, runs, strict=True):
        paid = sum((usage for key, usage in trace.calls.items() if key not in counted), Usage())
        counted.update(trace.calls)
        cells.append(trace.cell(trial, variant, paid, run))
    return cells


async def _weighing_all(population: Population) -> Estimate:
    """One sample's accuracy, pass@k and a factor's worth need the answers of ruled-out particles too."""
    population.finish_ruled_out()
    return await importance_sampling(population)


class _Trace:
    """A listener that keeps what a cell needs."""

    def __init__(self) -> None:
        self.calls: dict[str, Usage] = {}
        self._unshared = Usage()
        self._steps: Counter[int] = Counter()
        self._scores: dict[int, dict[str, float]] = defaultdict(dict)
        self._finished: dict[int, events.ParticleFinished] = {}
        self._report: Report

    def __call__(self, event: events.Event) -> None:
        match event:
            case events.CallStarted(purpose="model"):
                self._steps[event.particle] += 1
            case events.CallFinished():
                self.calls[event.key] = event.reply.usage
                self._unshared += event.reply.single_usage
            case events.FactorScored(position=at):
                scores, name = self._scores[event.particle], f"{Path(at.file).name}:{at.line}:{at.column} {event.label}"
                scores[name] = scores.get(name, 0.0) + event.score
            case events.Resampled():
                self._steps = Counter({to: self._steps[source] for to, source in enumerate(event.ancestors)})
            case events.ParticleFinished():
                self._finished[event.particle] = event
            case events.RunFinished():
                self._report = event.report

    def cell(self, trial: Trial, variant: Variant, paid: Usage, run: Run) -> Cell:
        report = self._report
        top = report.distribution[0] if report.distribution else None
        absorbed = [dataclasses.replace(each, problem=Problem(_placed(each.problem))) for each in report.absorbed]
        quoting = report.warnings_coded("fallback")
        cell = Cell(
            trial.run,
            trial.row,
            variant,
            report.status,
            report.partial,
            steps=self._steps[top.particles[0]] if top else 0,
            paid=paid,
            used=report.usage_alone,
            scripted=report.scripted,
            recorded=report.recorded,
            absorbed=tuple(absorbed),
            error=_words_of(report),
            probability=top.probability if top and report.reading in ("posterior", "votes") else None,
            seconds=round(report.seconds, 3),
            unshared=self._unshared if report.usage_alone.saved_tokens else None,
            signs=report.signs,
            warnings=tuple(each for each in report.warnings if each not in quoting),
        )
        return self._with_values(cell, run) if trial.is_for_grading else _with_distribution(cell, report)

    def _with_values(self, cell: Cell, run: Run) -> Cell:
        report = self._report
        top = report.distribution[0] if report.distribution else None
        positions, best = ([top.particles[0]], 0) if top else ([], None)
        if not top and report.abstained == 1:
            positions = list(run.results)[:1]  # one is kept, to be shown
            report = dataclasses.replace(report, errors=tuple(each for each in report.errors if each.problem.position))
            cell = dataclasses.replace(cell, status=ABSTAINED, error=_words_of(report))
        draws: tuple[Draw, ...] = ()
        if cell.setting.algorithm in UNRESAMPLED:
            positions, draws = self._draws(report.particles)
            best = draws[top.particles[0]].answer if top else None
        # Events have their keys hidden, and a grader must see what the program really gave.
        values = tuple(portable(run.results[position]) for position in positions)
        hidden = run.secrets.tags_in(values)
        unmasked = values if hidden else None
        return dataclasses.replace(
            cell, values=run.secrets.hide(values), best=best, draws=draws, hidden=hidden, unmasked=unmasked
        )

    def _draws(self, count: int) -> tuple[list[int], tuple[Draw, ...]]:
        """With the position of one particle for each answer."""
        positions = {event.answer: position for position, event in sorted(self._finished.items())}
        places = {answer: place for place, answer in enumerate(positions)}
        draws = tuple(
            Draw(
                places[self._finished[position].answer] if position in self._finished else None,
                tuple(Score(*pair) for pair in self._scores[position].items()),
            )
            for position in range(count)
        )
        return list(positions.values()), draws


def _with_distribution(cell: Cell, report: Report) -> Cell:
    answers = tuple(
        dataclasses.replace(each, forms=(), deferred=(), diff=None, proposal=None) for each in report.distribution
    )
    return dataclasses.replace(cell, answers=answers, settled=report.settled, fields=report.fields)


def _words_of(report: Report) -> str:
    """A provider's failure counts even where a fallback took it, so that `--retry-failed` tries the row again."""
    problems = [each.problem for each in report.errors] + [a.problem for a in report.absorbed if a.from_provider]
    return _placed(problems[0]) if problems else ""


def _placed(problem: Problem) -> str:
    """Without the folder, which on a cluster is a temporary one."""
    at = problem.position
    return f"{Path(at.file).name}:{at.line}: {problem.message}" if at else problem.message
