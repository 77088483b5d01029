"""Makes the report from the particles as the run left them."""

from ppdl.errors import Problem
from ppdl.inference import Estimate, Population
from ppdl.inference.weights import effective_sample_size
from ppdl.machine.runtime import Runtime
from ppdl.models.request import SetupError
from ppdl.report import Answer, Failure, Reading, Report, Status
from ppdl.runs.endings import Ending
from ppdl.runs.fallbacks import absorbed_in, warn_of
from ppdl.settings import Settings


def report_of(runtime: Runtime, population: Population, estimate: Estimate | None, ending: Ending) -> Report:
    settings, gateway = runtime.settings, runtime.gateway
    finished = [particle for particle in population.particles if particle.state == "finished"]
    conclusion = population.conclusion()
    answers = conclusion.distribution
    errors = [Failure(problem, count) for problem, count in population.errors.most_common()]
    status: Status = ending.status or "finished"
    reading: Reading = population.reading
    if ending.refusal:
        answers, errors = (), [Failure(ending.refusal), *errors]
    if ending.solution:
        answers, reading = (Answer(ending.solution.result, 1.0, (ending.solution.position,)),), "solution"
    if status == "finished" and not answers:
        status = "failed"
        if conclusion.abstained:
            problem = Problem("every result abstains: none has a key to merge by", hint="see --merge and --merge-by")
            errors.insert(0, Failure(problem, len(finished)))
        elif ruled_out := [particle for particle in population.particles if particle.state != "failed"]:
            problem = Problem("no weight is left: every score is -inf", hint="use more particles, or a finite penalty")
            errors.insert(0, Failure(problem, len(ruled_out)))
    if ending.condition_problem:
        runtime.bus.advise("stop-when", f"The condition could not be tried: {ending.condition_problem.headline}")
    warn_of(absorbed := absorbed_in(runtime, population.particles), runtime)
    if gateway.broken and not ending.setup_problem:  # the program caught it
        caught = (error.problem for error, _ in runtime.absorbed.values() if isinstance(error.cause, SetupError))
        ending.setup_problem = next(caught, Problem(str(gateway.broken), hint=gateway.broken.hint))
    partial = ending.status is not None or ending.lost_to_provider
    return Report(
        status,
        settings.algorithm,
        len(population.particles) if settings.settle or settings.more else settings.particles,
        settings.seed,
        answers,
        reading,
        partial,
        log_evidence=estimate.log_evidence if estimate and answers and not partial and not population.steered else None,
        ess=effective_sample_size([p.weight for p in finished]) if answers and not ending.solution else None,
        usage=gateway.sent,
        errors=tuple(errors),
        warnings=tuple(runtime.bus.advice.values()),
        scripted=gateway.scripted,
        ancestry=tuple(population.ancestry),
        reused=gateway.reused,
        steered=population.steered,
        recorded=gateway.recorded,
        absorbed=absorbed,
        abstained=conclusion.abstained,
        settled=conclusion.settled if answers is conclusion.distribution else None,
        lineages=conclusion.lineages if answers is conclusion.distribution else None,
    )


def failed_report(settings: Settings, problem: Problem) -> Report:
    """For a run that could not begin."""
    return Report(
        "failed", settings.algorithm, settings.particles, settings.seed, errors=(Failure(problem),), malformed=True
    )
