"""gpt-oss-20b's recorded final answers: a vote of 40 beside one that stops once it is settled."""

import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import ppdl
from benchmarks.accuracy.figures import public
from ppdl.scorers.mathematics import same_mathematics
from ppdl.scorers.options import choice_in

RUNS = 5
PARTICLES = 40
SETS = {"MATH500": ("math500", "math"), "AIME 2025": ("aime2025", "math"), "GPQA Diamond": ("gpqa_diamond", "choice")}


def measured(name: str, merge: str, settle: float | None, runs: int = RUNS) -> tuple[list[float], float]:
    """Each run's accuracy, and the tokens that the replies took for one problem."""
    rows = [json.loads(line) for line in public(f"reasoning/{name}-gpt-oss-20b.jsonl").read_text().splitlines()]
    accuracies, tokens = [], 0
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "vote.pdl")
        program.write_text('{model: recorded/samples.jsonl, input: "Problem ${ number }."}')
        with Path(folder, "samples.jsonl").open("w") as samples:
            for number, row in enumerate(rows):
                replies = [{"text": text or "", "tokens": count} for text, count in row["all_answers"]]
                print(json.dumps({"prompt": f"Problem {number}.", "replies": replies}), file=samples)
        for seed in range(runs):
            right = 0
            for number, row in enumerate(rows):
                settings = {"algorithm": "maj", "particles": PARTICLES, "merge": merge, "settle": settle, "seed": seed}
                report = ppdl.run(program, data={"number": number}, **settings)
                tokens += report.usage.completion_tokens
                best, gold = report.best if report.distribution else "", row["gold_answer"]
                right += choice_in(best) == gold if merge == "choice" else same_mathematics(best, gold)
            accuracies.append(100 * right / len(rows))
    return accuracies, tokens / runs / len(rows)


def table() -> Iterator[list[str]]:
    yield ["Problems", "Vote of 40", "`--settle 0.95`", "Share of the tokens"]
    for title, (name, merge) in SETS.items():
        (whole, all_tokens), (settled, tokens) = (measured(name, merge, settle) for settle in (None, 0.95))
        figures = (f"{statistics.mean(each):.1f} % ± {statistics.stdev(each):.1f}" for each in (whole, settled))
        yield [title, *figures, f"{100 * tokens / all_tokens:.0f} %"]
