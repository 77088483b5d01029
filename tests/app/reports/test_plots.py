from ppdl.evaluation.statistics.curves import Plot
from ppdl_tui.reports.plots import in_characters

POINTS = [(1, 20), (5, 40), (10, 40)]


def test_curves_that_lie_on_each_other_keep_their_marks_and_fit_the_width():
    rows = in_characters(Plot("p", "particles", "accuracy", {"is": POINTS, "\x1b[2Jsmc": POINTS}, False), 50, 6)
    marks = [(mark, number) for row in rows[:-1] for text, number in row for mark in text if mark in "●○"]
    assert sorted(set(marks)) == [("○", 1), ("●", 0)] and len(marks) == 6
    lines = ["".join(text for text, _ in row) for row in rows]
    assert max(map(len, lines)) == 50 and "\x1b" not in "".join(lines)
    assert lines[2].startswith("40┤") and "●" in lines[2]
