"""The local model on `short_words.pdl`: how often the leading story keeps the rule."""

import statistics
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import ppdl
from benchmarks.accuracy.figures import share
from ppdl_tui.system.folders import EXAMPLES

RUNS = 100
PARTICLES = 8


def keeps_the_rule(story: str) -> bool:
    """Written apart from the program's own factor."""
    return all(len(list(run)) <= 5 for is_letter, run in groupby(story, str.isalpha) if is_letter)


def table() -> Iterator[list[str]]:
    yield ["Algorithm", "Particles", "Leading story is valid", "Valid stories a run", "Tokens a run"]
    tokens = {}
    for algorithm in ("smc", "is", "maj"):
        row, tokens[algorithm] = _measured(algorithm, PARTICLES)
        yield row
    for algorithm in ("is", "maj"):
        # A particle's cost does not depend on their number, so this many spend what `smc` did.
        if (particles := round(PARTICLES * tokens["smc"] / tokens[algorithm])) != PARTICLES:
            yield _measured(algorithm, particles)[0]


def _measured(algorithm: str, particles: int) -> tuple[list[str], float]:
    program = EXAMPLES / "short_words.pdl"
    settings: dict[str, Any] = {"algorithm": algorithm, "particles": particles, "share_prompts": "off"}
    reports = [ppdl.run(program, seed=seed, **settings) for seed in range(RUNS)]
    for failure in (failure for report in reports for failure in report.errors if failure.problem.position):
        raise RuntimeError(failure.problem)
    led = sum(bool(report.distribution) and keeps_the_rule(report.best) for report in reports)
    valid = statistics.mean(sum(keeps_the_rule(answer.value) for answer in report.distribution) for report in reports)
    tokens = statistics.mean(report.usage.tokens for report in reports)
    return [f"`{algorithm}`", str(particles), share(led, RUNS), f"{valid:.1f}", f"{tokens:,.0f}"], tokens
