"""How a loop's time grows with its length. Ten times the iterations should take about ten times as long."""

import tempfile
import time
from pathlib import Path

import ppdl

SHORT, LONG = 10_000, 100_000
LOOPS = {
    "one particle, a message in each iteration": (1, '"step ${ i }"'),
    "two particles, one copied in each iteration": (
        2,
        '[{factor: "${ -1e9 * pdl_particle_id }"}, {data: ["${ i }"]}]',
    ),
}


def seconds(particles: int, body: str, iterations: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "loop.pdl")
        program.write_text(f"{{maxIterations: {iterations}, index: i, repeat: {body}, join: {{as: array}}}}")
        started = time.process_time()
        report = ppdl.run(program, particles=particles, seed=1)
        spent = time.process_time() - started
    if len(report.best) != iterations:
        raise RuntimeError("the loop did not run to its end")
    return spent


def main() -> None:
    print(f"Processor time of {LONG:,} iterations against {SHORT:,}")
    for name, loop in LOOPS.items():
        seconds(*loop, 10)  # imports are not part of the loop
        print(f"{seconds(*loop, LONG) / seconds(*loop, SHORT):5.1f}×  {name}")


if __name__ == "__main__":
    main()
