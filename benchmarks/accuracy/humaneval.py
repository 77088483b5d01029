"""CodeGen-16B's recorded solutions and tests, through `humaneval.pdl`, in the sandbox."""

import json
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import ppdl
from benchmarks.accuracy.figures import public, share
from ppdl.basics.checking import in_force
from ppdl.evaluation.graders.code_tests import checked
from ppdl_tui.system.folders import EXAMPLES

PARTICLES = 40
_GRADED_ALONE = 10


def records(name: str) -> list[dict[str, Any]]:
    return [json.loads(line) for line in public(f"humaneval/{name}.jsonl").read_text().splitlines()]


def _tried(seed: int, problem: dict[str, Any], model: str) -> tuple[float, bool]:
    """The share of the first particles that are right, and whether the leader is."""
    data = {"prompt": problem["prompt"], "entry_point": problem["entry_point"], "drafts_wanted": 100}
    report = ppdl.run(
        EXAMPLES / "humaneval.pdl", algorithm="is", particles=PARTICLES, seed=seed, model=model, data=data
    )
    if report.errors and not report.abstained:
        raise RuntimeError(report.errors)
    untested = data | {"drafts_wanted": 0}
    first = [
        ppdl.run(EXAMPLES / "humaneval.pdl", particles=1, seed=n, model=model, data=untested, merge_by="").best
        for n in range(seed * _GRADED_ALONE, (seed + 1) * _GRADED_ALONE)
    ]
    best = report.best if report.distribution else ""
    leader, *alone = (checked(code, problem["test"], problem, seconds=1).passed for code in (best, *first))
    return sum(alone) / len(alone), leader


def table() -> Iterator[list[str]]:
    problems, recorded = records("problems"), [*records("codegen-16b-solutions"), *records("codegen-16b-tests")]
    yield ["Method", "Particles", "Solved"]
    with tempfile.TemporaryDirectory() as folder, in_force("on", print), ThreadPoolExecutor(2) as pool:
        samples = Path(folder, "codegen.jsonl")
        samples.write_text(
            "\n".join(json.dumps({"prompt": row["prompt"], "replies": row["samples"]}) for row in recorded)
        )
        found = list(pool.map(lambda numbered: _tried(*numbered, f"recorded/{samples}"), enumerate(problems)))
    yield ["One sample", "1", share(sum(alone for alone, _ in found), len(found))]
    yield ["`is`", str(PARTICLES), share(sum(leader for _, leader in found), len(found))]
