"""Whether `settled` and the intervals hold, on small programs that are drawn at random and have exact answers.

A program picks a plan, which has an answer and some steps, and each step draws its score. The method was fixed on the
seeds below `FIRST_REPORTED`.
"""

import itertools
import math
import random
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import ppdl

PROGRAM = Path(__file__).with_name("plans.pdl")
FIRST_REPORTED = 1000
PROGRAMS = 30
PARTICLES = (5, 20, 100)
ALGORITHMS = ("maj", "is", "smc", "async-smc", "rejection")

Step = dict[float, float]
"""The chance of each score."""
Steps = Callable[[random.Random], list[Step]]


def _judged(dice: random.Random) -> list[Step]:
    approved = dice.uniform(0.1, 0.9)
    return [{-dice.uniform(0, 0.3): approved, -dice.uniform(1, 8): 1 - approved} for _ in range(2)]


def _checked(dice: random.Random) -> list[Step]:
    passes = dice.uniform(0.2, 0.95)
    return [{0.0: passes, -math.inf: 1 - passes}] * 2


def _rewarded(dice: random.Random) -> list[Step]:
    rare = dice.choice([0.02, 0.05, 0.3])
    return [{dice.uniform(0, 1): 1 - rare, dice.uniform(1, 6): rare}]


def _looping(dice: random.Random) -> list[Step]:
    return [{-float(dice.randint(0, 1)): 0.5, -float(dice.randint(2, 3)): 0.5} for _ in range(dice.randint(1, 4))]


def _misleading(dice: random.Random) -> list[Step]:
    """A plan loses much at once and then nothing, or a little at each of several steps."""
    if dice.random() < 0.5:
        return [{-dice.uniform(5, 9): 1.0}, {0.0: 1.0}]
    return [{-dice.uniform(2, 4.5): 1.0}] * 3


KINDS: dict[str, Steps] = {
    "Votes": lambda dice: [],
    "Judges": _judged,
    "Hard checks": _checked,
    "Positive scores": _rewarded,
    "Loops of uneven length": _looping,
    "Early factors that mislead": _misleading,
}


class Plan(NamedTuple):
    answer: str
    chance: float
    steps: list[Step]

    @property
    def mean_weight(self) -> float:
        return math.prod(sum(chance * math.exp(score) for score, chance in step.items()) for step in self.steps)


def plans_of(kind: str, seed: int) -> list[Plan]:
    dice = random.Random(f"{kind}/{seed}")
    evenness = dice.choice([0.3, 1, 3])
    return [
        Plan(answer, dice.gammavariate(evenness, 1) + 1e-3, KINDS[kind](dice))
        for answer in "ABCD"[: dice.randint(2, 4)]
    ]


class Tried(NamedTuple):
    is_warned: bool
    is_settled: bool
    """Without a warning."""
    is_wrong: bool
    is_covered: bool


def tried(kind: str, seed: int, algorithm: str, particles: int, settle: float | None = None) -> Tried | None:
    """None if the run has no answer."""
    plans = plans_of(kind, seed)
    given = [{"answer": plan.answer, "steps": [[list(s), list(s.values())] for s in plan.steps]} for plan in plans]
    data = {"plans": given, "chances": [plan.chance for plan in plans]}
    settings: dict[str, Any] = {"algorithm": algorithm, "particles": particles, "settle": settle}
    # Where next to nothing is accepted, more tries would only take time.
    report = ppdl.run(PROGRAM, data=data, seed=seed * 1000 + particles, max_tries=3 * particles, **settings)
    if not report.distribution:
        return None
    masses = {plan.answer: plan.chance * (1 if algorithm == "maj" else plan.mean_weight) for plan in plans}
    leader, truth = report.distribution[0], masses[report.best] / sum(masses.values())
    is_warned = any("--max-tries" not in warning for warning in report.warnings)
    is_settled = report.settled >= 0.95 and not is_warned
    is_covered = leader.interval[0] <= truth <= leader.interval[1]
    return Tried(is_warned, is_settled, masses[report.best] < max(masses.values()), is_covered)


def row_of(name: str, runs: Iterable[Tried]) -> list[str]:
    runs = list(runs)
    settled = [each for each in runs if each.is_settled]
    shares = (
        statistics.mean(getattr(each, name) for each in runs) for name in ("is_warned", "is_settled", "is_covered")
    )
    warned, sure, covered = (f"{100 * share:.0f} %" for share in shares)
    return [name, str(len(runs)), warned, sure, f"{sum(each.is_wrong for each in settled)} of {len(settled)}", covered]


def table(first: int = FIRST_REPORTED, programs: int = PROGRAMS) -> Iterator[list[str]]:
    settings = [
        *itertools.product(ALGORITHMS, PARTICLES, [None]),
        *((name, 100, 0.95) for name in ("maj", "is", "smc")),
    ]
    cases = [(kind, seed, *each) for kind in KINDS for seed in range(first, first + programs) for each in settings]
    rows: dict[tuple[int, str], list[Tried]] = defaultdict(list)
    with ProcessPoolExecutor(2) as pool:
        results = pool.map(tried, *zip(*cases, strict=True), chunksize=20)
        for (kind, _, algorithm, particles, settle), found in zip(cases, results, strict=True):
            size = "`--settle 0.95`, up to 100" if settle else f"{particles} particles"
            for row in enumerate((kind, f"`{algorithm}`", size, "All")) if found else ():
                rows[row].append(found)
    yield ["Programs or setting", "Runs", "Warns", "Settled, with no warning", "Wrong among those", "Interval covers"]
    yield from (row_of(row[1], rows[row]) for row in sorted(rows, key=lambda row: row[0]))
