"""An algorithm in the user's file, or in a package, wherever ours can go."""

import contextlib
import json
import math
import os
from pathlib import Path

import pytest

from ppdl_tui.runs.launch import launch_of
from ppdl_tui.runs.open_runs import OpenRuns
from tests.app.driving import edit
from tests.conftest import wait_for
from tests.serving.conftest import Server

PROGRAM = "lastOf: [{def: own, text: '${ question }${ pdl_particle_id }'}, factor: '${ -pdl_particle_id }', '${ own }']"
PICK = """
async def pick(population):
    while await population.to_next_factor():
        population.resample([1] * len(population.particles))
"""


@pytest.fixture(autouse=True)
def files(write):
    write(PROGRAM), write(PICK, "mine.py"), write("data: {question: q}", "main.run.yaml")
    write('{"question": "q", "answer": "q1"}', "rows.jsonl")


def test_importance_sampling_written_by_a_user_gives_the_exact_answer(write, run):
    write("async def weigh(population):\n    await population.to_end()", "mine.py")
    report = run(PROGRAM, algorithm="mine.py:weigh", particles=2)
    assert report.algorithm == "mine.py:weigh"
    assert report.distribution[0].probability == pytest.approx(1 / (1 + math.exp(-1)))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def pick(population): pass", "mine.py:pick is not async"),
        ("async def pik(population): pass", 'mine.py has no function "pick"'),
        ("async def pick(population) pass", "cannot load the algorithm mine.py: SyntaxError"),
        ("async def pick(population):\n    population.resample([])", "mine.py:2:1: the algorithm mine.py:pick failed"),
        ("async def pick(population): return 3", "must return an Estimate or None"),
    ],
)
def test_a_mistake_in_it_is_named(write, run, source, words):
    write(source, "mine.py")
    report = run(PROGRAM, algorithm="mine.py:pick", particles=2)
    assert report.status == "failed" and words in report.errors[0].problem.headline


@pytest.mark.long
def test_it_goes_beside_ours_in_compare_eval_and_batch(cli):
    def document(*arguments):
        done = cli(*arguments, "-n", 3, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    runs = document("compare", "main.pdl", "--algo", "is,mine.py:pick")["runs"]
    assert [each["distribution"][0]["value"] for each in runs] == ["q0", "q1"]
    evaluate = ("eval", "main.pdl", "rows.jsonl", "--algo", "is,mine.py:pick")
    assert [row["accuracy"] for row in document(*evaluate)["rows"][1:]] == [0, 1]
    document("batch", "main.pdl", "rows.jsonl", "--algo", "mine.py:pick", "--out", "out.jsonl")
    assert json.loads(Path("out.jsonl").read_text())["result"] == "q1"
    Path("mine.py").write_text(PICK.replace("[1]", "[2]"))
    changed = document(*evaluate)
    assert (changed["version"], changed["rows"][-1]["accuracy"]) == (2, 0)


@pytest.mark.long
def test_a_package_offers_one_and_its_log_opens_without_the_package(write, cli):
    write(PICK, "site/picking.py")
    write("Metadata-Version: 2.1\nName: picking\nVersion: 1", "site/picking-1.dist-info/METADATA")
    write("[ppdl.algorithms]\nsecond = picking:pick", "site/picking-1.dist-info/entry_points.txt")
    installed = os.environ | {"PYTHONPATH": str(Path("site").absolute())}
    assert "q1" in cli("run", "main.pdl", "--algo", "second", "--log", "run.jsonl", env=installed).stdout
    assert 'did you mean "second"' in cli("run", "main.pdl", "--algo", "secnd", env=installed).stderr
    assert "second × 5" in cli("open", "run.jsonl").stdout


@pytest.mark.long
def test_saving_it_reloads_the_server():
    with contextlib.closing(Server("main.pdl", "--algo", "mine.py:pick")) as server:
        assert server.ask("main", "a").said == "a1"
        edit("mine.py", "[1]", "[2]")
        wait_for(lambda: server.ask("main", "a").said == "a2")


@pytest.mark.long
def test_saving_it_reloads_the_workbench():
    with contextlib.closing(OpenRuns.running(launch_of(Path("main.pdl"), algorithm="mine.py:pick"))) as runs:

        def answer():
            runs.advance()
            report = runs.panes[0].state.report
            return report and report.best

        wait_for(lambda: answer() == "q1")
        edit("mine.py", "[1]", "[2]")
        wait_for(lambda: answer() == "q2")
