import json
import math
import random
import shutil
from pathlib import Path

import numpy
import pytest

import ppdl
from ppdl.basics.calibration import Signs, logistic
from ppdl.evaluation.statistics.fitting import fit
from tests.conftest import TESTS
from tests.serving.conftest import start  # noqa: F401

# The question says how many of five particles agree. The others all differ.
PROGRAM = "${ 'yes' if pdl_particle_id < question | int else pdl_particle_id }"
OPTIONS = ("--algo", "is", "-n", 5)


def rows(agreeing, right, wrong):
    return [{"question": agreeing, "answer": answer} for answer in ["yes"] * right + ["no"] * wrong]


@pytest.fixture
def evaluated(write, dataset, evaluate):
    """A leader with two votes is right in 30 % of the rows, and one with five in 90 %."""
    write(PROGRAM), dataset([*rows(2, 6, 14), *rows(5, 72, 8)])
    return evaluate(*OPTIONS)


def chance(question, **settings):
    report = ppdl.run("main.pdl", data={"question": question}, **{"algorithm": "is", "calibrate": "out", **settings})
    return report.chance_right, " ".join(report.warnings)


def test_the_fit_recovers_the_law_that_made_the_rows():
    dice = random.Random(1)
    signs = [Signs(dice.random(), dice.random(), dice.gauss(-300, 40)) for _ in range(4000)]
    truths = [logistic(3 * each.leader - 2 * each.failed + (each.log_evidence + 300) / 50) for each in signs]
    calibration = fit(signs, [dice.random() < truth for truth in truths])
    assert numpy.abs(numpy.subtract(list(map(calibration.chance_right, signs)), truths)).mean() < 0.02
    assert calibration.chance_right(Signs(0.5, 0.5, 1e9)) < 0.999 and calibration.chance_right(None) == 0


def test_rows_that_one_sign_tells_apart_do_not_make_it_certain():
    calibration = fit([Signs(0.4)] * 10 + [Signs(1.0)] * 30, [False] * 10 + [True] * 30)
    assert 0.05 < calibration.chance_right(Signs(0.4)) < 0.3 and 0.9 < calibration.chance_right(Signs(1.0)) < 0.99
    assert all(map(math.isfinite, calibration.weights))


def test_an_evaluation_says_how_well_it_holds(evaluated):
    [found] = evaluated["calibration"]
    assert (found["accuracy"], found["mean_probability"]) == pytest.approx((0.78, 0.88))
    assert found["mean_chance"] == pytest.approx(0.78, abs=0.01) and found["calibration_error"] < 0.02
    assert found["mistakes_in_least_sure_fifth"] == pytest.approx(14 / 22)
    assert [each["accuracy"] for each in found["kept"][:4]] == pytest.approx([0.78, 75 / 90, 0.9, 0.9])
    assert "surest rows are kept" in Path("out/table.md").read_text()


def test_signs_that_tell_nothing_catch_no_more_than_their_share(write, dataset, evaluate):
    write(PROGRAM), dataset(rows(5, 40, 10))
    assert evaluate(*OPTIONS)["calibration"][0]["mistakes_in_least_sure_fifth"] == pytest.approx(0.2)


def test_a_run_a_batch_and_a_server_give_the_same_chance(evaluated, cli, start):  # noqa: F811
    (unsure, said), (sure, _) = chance(2), chance(5)
    assert (unsure, sure, said) == (pytest.approx(0.3, abs=0.05), pytest.approx(0.9, abs=0.02), "")
    options = [*OPTIONS, "--calibrate", "out"]
    assert "89 % chance of being right" in cli("run", "main.pdl", "-d", "question: 5", *options).stdout
    report = ppdl.batch("main.pdl", [{"question": 5}, {"question": 2}], "b.csv", algorithm="is", calibrate=Path("out"))
    assert [row["chance_right"] for row in report.results()] == [sure, unsure] and not report.warnings
    assert start("main.pdl", *options).ask("main", "2").json["ppdl"]["chance_right"] == unsure
    assert "chance_right" not in ppdl.run("main.pdl", data={"question": 2}).to_json()


def test_it_says_what_has_changed(evaluated, write, cli):
    assert "-n has changed from 5 to 7" in chance(2, particles=7)[1]
    assert "--algo has changed from is to maj" in chance(2, algorithm="maj")[1]
    assert "--model has changed from none to openai/m" in chance(2, model="openai/m")[1]
    assert "--merge has changed" in chance(2, merge="text")[1]
    assert 'variable "llm" has' in cli("run", "main.pdl", "-d", "{question: 2, llm: m}", "--calibrate", "out").stderr
    write(f"{PROGRAM}\n# edited")
    assert "chance_right may not hold" in chance(2)[1] and "the program has changed" in chance(2)[1]


def test_it_refuses_too_few_rows_and_what_is_no_evaluation(write, dataset, evaluate, cli):
    write(PROGRAM), dataset(rows(5, 60, 2)), write("calibrate: out", "main.run.yaml")
    assert "calibration" not in evaluate(*OPTIONS)
    done = cli("run", "main.pdl", "-d", "question: 2", "--json")
    assert done.returncode == 2 and "62, with 60 right and 2 wrong" in json.loads(done.stdout)["errors"][0]["message"]
    with pytest.raises(ppdl.PdlError, match="there is no evaluation here"):
        chance(2, calibrate="elsewhere")
    shutil.copytree(TESTS / "evaluation" / "version1", "old")
    with pytest.raises(ppdl.PdlError, match="too few rows"):
        chance(2, calibrate="old")


def test_an_evaluation_from_before_there_were_signs_goes_by_the_probability(evaluated):
    cells = map(json.loads, Path("out/results.jsonl").read_text().splitlines())
    Path("out/results.jsonl").write_text("".join(json.dumps(cell | {"signs": None}) + "\n" for cell in cells))
    assert chance(2)[0] == pytest.approx(0.3, abs=0.05)
