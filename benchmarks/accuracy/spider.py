"""Two models' recorded queries for Spider's questions, through `sql.pdl` and `ppdl-tui eval`."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.accuracy.figures import public, share
from ppdl_tui.system.folders import EXAMPLES

SAMPLES = {"DAIL-SQL": ("dail-sql", 10), "ChatGPT": ("chatgpt", 5)}


def rows_in(name: str) -> list[dict[str, Any]]:
    return list(map(json.loads, public(f"spider/{name}.jsonl").read_text(encoding="utf-8").splitlines()))


def evaluated(name: str, particles: int, folder: Path) -> dict[str, Any]:
    """Each particle gets one of a question's candidates, so every run uses all of them."""
    questions = {row["id"]: row["question"] for row in rows_in("questions")}
    samples = folder / f"{name}.jsonl"
    rows = ({"prompt": f"Question: {questions[row['id']]}\n", "replies": row["candidates"]} for row in rows_in(name))
    samples.write_text("\n".join(map(json.dumps, rows)))
    dataset = public("spider/questions.jsonl")
    command = [Path(sys.executable).with_name("ppdl-tui"), "eval", EXAMPLES / "sql.pdl", dataset, "--json"]
    command += ["--expected", "query", "--grader", f"{EXAMPLES / 'sql_queries.py'}:is_right", "--seed", "0"]
    command += ["--algo", "is", "-n", str(particles), "--model", f"recorded/{samples}", "--out", folder / "evaluation"]
    return json.loads(subprocess.run(command, cwd=dataset.parent, stdout=subprocess.PIPE, check=True).stdout)


def table() -> Iterator[list[str]]:
    head = ["Samples", "One sample", "Merged", "Mean probability", "Mean `chance_right`"]
    yield [*head, "Mistakes in the least sure fifth"]
    for title, (name, particles) in SAMPLES.items():
        with tempfile.TemporaryDirectory() as folder:
            found = evaluated(name, particles, Path(folder))
        count, [chances] = found["problems"], found["calibration"]
        accuracies = [share(line["accuracy"] * count, count) for line in found["rows"]]
        figures = [chances[each] for each in ("mean_probability", "mean_chance", "mistakes_in_least_sure_fifth")]
        yield [f"{title}, {particles} each", *accuracies, *(f"{100 * figure:.1f} %" for figure in figures)]
