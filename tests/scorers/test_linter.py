import math

import pytest

from ppdl.scorers import lint, lint_score


@pytest.mark.parametrize(
    ("code", "score"),
    [
        ("def f(n):\n    return n\n", 0),
        ("import math\n", math.log(1 / 2)),
        ("import math  # noqa\nprint(nowhere)\n", math.log(1 / 3)),
        ("def f(:\n", -100),
        ("", -100),
        (None, -100),
    ],
)
def test_each_finding_lowers_the_score(code, score):
    assert lint_score(code) == pytest.approx(score)


def test_findings_name_their_rule_and_line():
    assert [(finding.rule, finding.line) for finding in lint("x = 1\nprint(y)\n")] == [("F821", 2)]
