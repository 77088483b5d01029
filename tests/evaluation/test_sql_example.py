import contextlib
import runpy
import sqlite3
from pathlib import Path

import pytest

import ppdl
from benchmarks.accuracy import spider
from ppdl_tui.system.folders import EXAMPLES

QUERIES = runpy.run_path(str(EXAMPLES / "sql_queries.py"))
NAME = "a b?#.sqlite"


@pytest.fixture
def database(write):
    with contextlib.closing(sqlite3.connect(NAME)) as connection:
        connection.executescript("CREATE TABLE t (a, b); INSERT INTO t VALUES (1, 'x'), (2, 'y');")
    return Path(NAME)


@pytest.mark.parametrize(
    "query",
    [
        *("DELETE FROM t", "DROP TABLE t", "ATTACH 'new.sqlite' AS new", "VACUUM INTO 'new.sqlite'", "", "-- none"),
        *("SELECT 1; DELETE FROM t", "PRAGMA journal_mode = wal", "SELECT zeroblob(1000000000)", "SELECT '\0'"),
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n",
    ],
)
def test_a_query_can_only_read_and_not_for_long(database, monkeypatch, query):
    monkeypatch.setitem(QUERIES["rows_of"].__globals__, "SECONDS", 0.1)
    before = database.read_bytes()
    assert QUERIES["try_query"](query, NAME)["error"]
    assert database.read_bytes() == before and list(Path().iterdir()) == [database]


def test_failures_are_ruled_out_nothing_weighs_little_and_equal_rows_merge(database, serve):
    replies = iter(
        ["SELECT a, b FROM t", "```sql\nSELECT b, a * 1.0 FROM t\n```", "SELECT c", "SELECT a FROM t WHERE 0"]
    )
    serve(lambda body: next(replies))
    report = ppdl.run(EXAMPLES / "sql.pdl", data={"database": NAME}, model="openai/m", particles=4)
    assert [answer.probability for answer in report.distribution] == pytest.approx([2 / 2.01, 0.01 / 2.01], rel=0.01)


@pytest.mark.parametrize(
    ("answer", "expected", "is_right"),
    [
        ("SELECT b, a FROM t ORDER BY a DESC", "SELECT a, b FROM t", True),
        ("SELECT a FROM t ORDER BY a DESC", "SELECT a FROM t ORDER BY a", False),
        ("SELECT 3 - a, b FROM t", "SELECT a, b FROM t", False),
        ("SELECT a, b FROM t", "SELECT a FROM t", False),
        ("SELECT nothing", "SELECT a FROM t WHERE 0", False),
    ],
)
def test_the_grader(database, answer, expected, is_right):
    assert QUERIES["is_right"](answer, expected, {"database": NAME}) is is_right


@pytest.mark.long
def test_real_queries_give_the_known_figures(public_data, tmp_path):
    found = spider.evaluated("chatgpt", 5, tmp_path)
    assert [line["accuracy"] for line in found["rows"]] == pytest.approx([0.670, 0.723], abs=0.003)
    [chances] = found["calibration"]
    assert abs(chances["mean_chance"] - chances["accuracy"]) < 0.03 and chances["mistakes_in_least_sure_fifth"] >= 0.4
