"""Sums up the particles as the run left them, and says in the report how it ended."""

import dataclasses
from typing import Any

from ppdl.basics.calibration import Calibration
from ppdl.basics.secrets import Secrets
from ppdl.basics.values import portable
from ppdl.errors import Problem
from ppdl.events.hiding import hidden_report
from ppdl.inference import Estimate, Population
from ppdl.inference.conclusion import heaviest_of
from ppdl.inference.distribution import Sample
from ppdl.inference.fields import fields_of
from ppdl.machine.agents.proposals import NOTHING, Proposal
from ppdl.machine.runtime import Runtime
from ppdl.models.request import SetupError
from ppdl.report import Answer, Failure, Report
from ppdl.runs.caveats import warn_of_assumptions
from ppdl.runs.endings import Ending
from ppdl.runs.fallbacks import absorbed_in, warn_of
from ppdl.runs.summary import RESULT_HOLDS_A_KEY, Summary
from ppdl.settings import Settings


def report_of(runtime: Runtime, population: Population, estimate: Estimate | None, ending: Ending) -> Report:
    bus, broken = runtime.bus, runtime.gateway.broken
    if ending.condition_problem:
        bus.advise(
            "stop-when", f"The condition could not be tried: {ending.condition_problem.headline}", code="stop-when"
        )
    warn_of(absorbed := absorbed_in(runtime, population.particles), runtime)
    if not ending.solution:
        warn_of_assumptions(runtime, population)
    if broken and not ending.setup_problem:  # the program caught it
        caught = (error.problem for error, _ in runtime.absorbed.values() if isinstance(error.cause, SetupError))
        ending.setup_problem = next(caught, Problem(str(broken), hint=broken.hint))
    partial = ending.status is not None or ending.lost_to_provider
    report = _summary_of(runtime, population).report_with(
        ending.status or "finished", population.groups, absorbed, partial
    )
    if merger := population.merger:
        report = dataclasses.replace(report, usage_merging=merger.paid).with_warnings("merging-cost", *merger.warnings)
    report = _with_dissent(_as_it_ended(report, ending), population)
    report = _with_cautions(report, leading_proposal(report, population))
    if ending.refusal and runtime.checks and (of_checks := runtime.checks.why_all_failed()):
        # The algorithm's own advice, such as to try more particles, would mislead.
        report = dataclasses.replace(report, errors=(Failure(of_checks), *report.errors[1:]))
    if report.status == "finished" and not report.distribution:
        errors = (*_why_no_answer(report, population, runtime), *report.errors)
        report = dataclasses.replace(report, status="failed", errors=errors)
    if estimate and report.distribution and not partial and not population.steered:
        report = dataclasses.replace(report, log_evidence=estimate.log_evidence)
    return _calibrated(report, runtime.settings.calibration)


def _calibrated(report: Report, calibration: Calibration | None) -> Report:
    """No run of an evaluation is steered or interrupted, so it says nothing about one that was."""
    if calibration is None or report.steered or report.status == "interrupted":
        return report
    report = dataclasses.replace(report, chance_right=calibration.chance_right(report.signs))
    return report.with_warnings("calibration", calibration.warning)


def _summary_of(runtime: Runtime, population: Population) -> Summary:
    summary, gateway = Summary(runtime.settings), runtime.gateway
    summary.count, summary.reading, summary.steered = len(population.particles), population.reading, population.steered
    summary.finished = {sample.position: sample for sample in population.samples()}
    summary.ancestry, summary.errors, summary.advice = population.ancestry, population.errors, runtime.bus.advice
    summary.codes = dict(runtime.bus.codes)
    summary.usage, summary.reused, summary.alone = gateway.sent, gateway.reused, gateway.consumed
    summary.scripted, summary.recorded = gateway.scripted, gateway.recorded
    summary.outlook = population.outlook
    return summary


def _as_it_ended(report: Report, ending: Ending) -> Report:
    """A solution, or an algorithm's refusal, takes the place of the distribution."""
    if not ending.solution and not ending.refusal:
        return report
    report = dataclasses.replace(
        report, distribution=(), fields={}, ess=None, settled=None, lineages=None, all_differ=False
    )
    if ending.refusal:
        report = dataclasses.replace(report, errors=(Failure(ending.refusal), *report.errors))
    if ending.solution:
        answer = Answer(ending.solution.result, 1.0, (ending.solution.position,))
        proposal = ending.solution.proposal
        answer = dataclasses.replace(answer, deferred=proposal.actions, diff=proposal.diff, proposal=proposal.number)
        fields = fields_of([Sample(ending.solution.position, answer.value, 0.0, None)], answer.value)
        report = dataclasses.replace(report, distribution=(answer,), fields=fields, reading="solution")
    return report


def leading_proposal(report: Report, population: Population) -> Proposal:
    if not report.distribution or not report.distribution[0].has_proposal:
        return NOTHING
    samples = {sample.position: sample for sample in population.samples()}
    return population.particles[heaviest_of(report.distribution[0], samples).position].proposal


def _with_cautions(report: Report, proposal: Proposal) -> Report:
    new = [caution.message for caution in proposal.cautions if caution.message not in report.warnings]
    return report.with_warnings("proposal", *new)


def _with_dissent(report: Report, population: Population) -> Report:
    """The leader's probability is not that of its actions, if its particles would do different things."""
    leading = report.distribution[0].particles if report.distribution else ()
    proposals = [population.particles[position].proposal for position in leading]
    for merge, kinds in (
        ("actions", [each.actions for each in proposals]),
        ("diff", [each.diff for each in proposals]),
    ):
        if any(kind != kinds[0] for kind in kinds):
            warning = (
                f"The particles behind the leading answer differ in their {'diffs' if merge == 'diff' else merge}, and "
                f"those shown are from the particle with the most weight. --merge {merge} votes on them."
            )
            return report.with_warnings("dissent", warning)
    return report


def _why_no_answer(report: Report, population: Population, runtime: Runtime) -> list[Failure]:
    states = [particle.state for particle in population.particles]
    if report.abstained:
        problem = Problem(
            "every result abstains from the vote: no answer could be read in it, or its key for merging is empty",
            hint="see --merge and --merge-by",
        )
        return [Failure(problem, states.count("finished"))]
    if ruled_out := len(states) - states.count("failed"):
        if runtime.checks and (of_checks := runtime.checks.why_all_failed()):
            return [Failure(of_checks, ruled_out)]
        problem = Problem("no weight is left: every score is -inf", hint="use more particles, or a finite penalty")
        return [Failure(problem, ruled_out)]
    return []


def published(report: Report, secrets: Secrets) -> tuple[Report, Report]:
    """The report for listeners, as JSON with keys hidden, and that for the caller, with the results themselves."""
    plain = [
        dataclasses.replace(answer, value=portable(answer.value), forms=tuple(portable(answer.forms)))
        for answer in report.distribution
    ]
    public = hidden_report(dataclasses.replace(report, distribution=tuple(plain)), secrets)
    pairs = zip(plain, public.distribution, strict=True)
    if any(own is not shown and _results_of(own) != _results_of(shown) for own, shown in pairs):
        public = public.with_warnings("key-in-result", RESULT_HOLDS_A_KEY)
    answers = list(report.distribution)
    for rank, (own, shown) in enumerate(zip(report.distribution, public.distribution, strict=True)):
        if shown != plain[rank]:
            own_fields = {field.name: getattr(own, field.name) for field in dataclasses.fields(Answer)}
            answers[rank] = _Unmasked(**own_fields, shown=shown)
    return public, dataclasses.replace(public, distribution=tuple(answers))


def _results_of(answer: Answer) -> str:
    return repr((answer.value, answer.forms))  # as text, since NaN differs from itself


@dataclasses.dataclass(frozen=True, slots=True, repr=False)
class _Unmasked(Answer):
    """Its value holds a key. The caller may compare that, but printing the answer or its JSON does not show it."""

    shown: Any = None

    def to_json(self) -> dict[str, Any]:
        return dict(self.shown.to_json())

    def __repr__(self) -> str:
        return repr(self.shown)


def failed_report(settings: Settings, problem: Problem) -> Report:
    """For a run that could not begin."""
    return Report(
        "failed", settings.algorithm, settings.particles, settings.seed, errors=(Failure(problem),), malformed=True
    )
