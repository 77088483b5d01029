import csv
import itertools
import math
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ppdl.evaluation.statistics.intervals import confidence_interval

# Particle i of a row gives answers[i], with the two scores beside it. No model is involved, so all is exact.
LISTED = """
    lastOf:
    - defs: {good: "${ goods[pdl_particle_id] }"}
      factor: ${ good }
    - defs: {bad: "${ bads[pdl_particle_id] }"}
      factor: ${ bad }
    - ${ answers[pdl_particle_id] }
"""


def row(answers, goods=(0, 0, 0), bads=(0, 0, 0)):
    return {"answers": list(answers), "goods": goods, "bads": bads, "answer": "R"}


def test_the_table_is_what_the_particles_give(write, dataset, evaluate):
    write(LISTED)
    dataset([row("RRW"), row("WWR", goods=(0, 0, 5)), row("WWW"), row("WRX", goods=(0, 1, 0))])
    single, vote, weighted = evaluate("--algo", "maj,is", "-n", 3, "--runs", 2)["rows"]
    assert (single["algorithm"], single["particles"], single["accuracy"]) == ("single", 1, pytest.approx(1 / 3))
    assert [(line["accuracy"], line["sd"], line["pass_at_k"]) for line in (vote, weighted)] == [
        (0.25, 0, 0.75),
        (0.75, 0, 0.75),
    ]
    # The differences are 1/3, 2/3, 0 and 2/3, and 1 and -1 are added to them.
    margin = 1.959964 * math.sqrt((3 / 6 - (5 / 18) ** 2) / 6) + 0.25 / 6
    assert weighted["interval"] == pytest.approx([5 / 18 - margin, 5 / 18 + margin])
    for plot in ("accuracy-by-particles", "solved-by-tokens", "solved-by-steps"):
        assert "is" in "".join(ElementTree.parse(f"out/{plot}.svg").getroot().itertext())
    assert "| is × 3 | 75.0 ± 0.0 | +41.7 |" in Path("out/table.md").read_text()


def test_off_a_terminal_plots_stay_in_the_folder_and_a_single_point_is_none(write, dataset, cli):
    program, rows = write(LISTED), dataset([row("RRW"), row("WWR", goods=(0, 0, 5))])
    printed = cli("eval", program, rows, "--algo", "is", "-n", 3, "--out", "out").stdout
    assert "is × 3" in printed and not re.search("[┤┌⠁-⣿▀▄]", printed)
    assert Path("out/accuracy-by-particles.svg").exists()
    cli("eval", program, rows, "--algo", "maj", "-n", 1, "--out", "one")
    assert Path("one/table.md").exists() and not Path("one/accuracy-by-particles.svg").exists()


@pytest.mark.parametrize(
    ("right", "wrong"), [(4, 0), (5, 0), (6, 0), (7, 1), (8, 1), (9, 2), (10, 2), (20, 10), (22, 9)]
)
def test_a_lead_is_clear_where_the_exact_sign_test_says_so(right, wrong):
    exact = 2 * sum(math.comb(right + wrong, k) for k in range(wrong + 1)) / 2 ** (right + wrong)
    low, _ = confidence_interval([1] * right + [-1] * wrong + [0] * (100 - right - wrong))
    assert (low > 0) == (exact < 0.05)


@pytest.mark.parametrize(("rows", "gains", "loses"), [(100, 0.04, 0), (100, 0.02, 0), (30, 0.1, 0.02), (20, 0.5, 0.1)])
def test_the_paired_interval_covers(rows, gains, loses):
    covered = 0
    for right, wrong in itertools.product(range(min(rows, 22) + 1), range(12)):
        if (same := rows - right - wrong) >= 0:
            low, high = confidence_interval([1] * right + [-1] * wrong + [0] * same)
            ways = math.comb(rows, right) * math.comb(rows - right, wrong)
            covered += (low <= gains - loses <= high) * ways * gains**right * loses**wrong * (1 - gains - loses) ** same
    assert covered >= 0.95 and confidence_interval([1]) is None


def test_a_misleading_factor_is_found_out_and_weighted_away_on_rows_that_it_was_not_fitted_on(write, dataset, evaluate):
    write(LISTED)
    dataset([row("RWX", (-1, -2, -2), (-9, 0, -9))] * 8 + [row("WXR", (-5, -5, -4), (0, -9, -9))] * 2)
    good, bad = evaluate("--algo", "is,smc", "-n", 3)["factors"]
    assert (good["factor"], good["place"], good["auc_within_rows"]) == ("good", "main.pdl:3", 1)
    assert (good["auc"], bad["auc"]) == pytest.approx((1 - 2 * 16 / 200, 0.25))
    assert good["weight"] > 0 >= bad["weight"]
    assert (good["held_out_rows"], good["accuracy_as_written"], good["accuracy_fitted"]) == (5, 0, 1)


def test_the_held_out_rows_do_not_shape_the_weights(write, dataset, evaluate):
    write(LISTED)
    dataset([row("RWW", (0, -3, -3)), row("WRR", (0, -3, -3))] * 4)
    assert evaluate("--algo", "is", "-n", 3)["factors"][0]["accuracy_fitted"] == 0


def test_resampled_runs_give_no_factor_report(write, dataset, evaluate):
    write(LISTED)
    dataset([row("RWW")])
    assert evaluate("--algo", "smc", "-n", 3)["factors"] == []


def test_text_stays_text_in_a_spreadsheet_and_in_markdown(write, dataset, evaluate):
    write("{if: '${ question == \"x\" }', then: {code: 'raise ValueError(\"a|b <i>\")'}, else: '${ question }'}")
    dataset([{"question": "=1+1", "answer": "@x"}, {"question": "x", "answer": "y"}])
    evaluate("--algo", "maj")
    first, _ = csv.DictReader(Path("out/answers.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (first["question"], first["answer"], first["expected"]) == ("'=1+1", "'=1+1", "'@x")
    assert r"a\|b \<i\>" in Path("out/table.md").read_text()
