"""A hidden walk whose every step takes a log-normal time, and whose posterior is known exactly."""

import asyncio
import math
import random
import selectors
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

from ppdl.events.types import Reply
from ppdl.report import Report, Usage
from ppdl.runs.run import Run
from ppdl.settings import Settings

STEPS = 10
RUNS = 150
_MISS = -2.5
_PROGRAM = """
defs: {state: 0}
index: t
maxIterations: STEPS
repeat:
  lastOf:
  - {model: openai/walk, input: "${ state }", def: reply}
  - {data: "${ reply | int }", def: state}
  - factor: ${ 0 if state == (t // 3) % 2 else MISS }
  - ${ state }
join: {as: lastOf}
""".replace("STEPS", str(STEPS)).replace("MISS", str(_MISS))


def exact() -> tuple[float, float]:
    """The probability of ending in state 1, and the evidence."""
    states = [1.0, 0.0]
    for t in range(STEPS):
        states = [(0.7 * states[s] + 0.3 * states[1 - s]) * math.exp(0 if s == t // 3 % 2 else _MISS) for s in (0, 1)]
    return states[1] / sum(states), sum(states)


class _Hurried(asyncio.SelectorEventLoop):
    """Its clock jumps to the next timer, so that hundreds of slow runs take no time and do not depend on the load."""

    def __init__(self) -> None:
        self.now, selector = 0.0, selectors.DefaultSelector()
        look = selector.select

        def select(timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
            self.now += timeout or 0
            return look(None if timeout is None else 0)

        selector.select = select  # type: ignore[method-assign]
        super().__init__(selector)

    def time(self) -> float:
        return self.now


@contextmanager
def _scripted(seed: int, slowness_of_ones: float) -> Iterator[None]:
    chance = random.Random(seed)

    async def send(gateway, request, call) -> Reply:
        state = int(request.messages[-1]["content"]) ^ (chance.random() < 0.3)
        await asyncio.sleep(chance.lognormvariate(math.log(0.2), 0.8) * (slowness_of_ones if state else 1))
        return Reply(str(state), Usage(1))

    with mock.patch("ppdl.models.gateway.Gateway._send", send):
        yield


def reports(algorithm: str, runs: int, particles: int = 40, slowness_of_ones: float = 1) -> Iterator[Report]:
    with TemporaryDirectory() as folder:
        (program := Path(folder, "walk.pdl")).write_text(_PROGRAM)
        for seed in range(runs):
            with _scripted(seed, slowness_of_ones), asyncio.Runner(loop_factory=_Hurried) as runner:
                yield runner.run(Run(program, Settings(algorithm, particles, seed, share_prompts="off")).execute())


def share_of_ones(report: Report) -> float:
    return sum(answer.probability for answer in report.distribution if answer.value == 1)


def errors(algorithms: tuple[str, ...] = ("smc", "async-smc"), runs: int = RUNS) -> dict[str, float]:
    truth = exact()[0]
    return {
        name: math.sqrt(statistics.fmean((share_of_ones(report) - truth) ** 2 for report in reports(name, runs)))
        for name in algorithms
    }
