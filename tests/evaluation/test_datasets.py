import gzip
import json
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest
import xlsxwriter

from ppdl import PdlError
from ppdl.evaluation.datasets.rows import read_rows

ROWS = [{"question": 'Café; 1,5 or "2"?\nWhich', "answer": "007"}, {"question": "b", "answer": "2"}]
CSV = 'question,answer\n"Café; 1,5 or ""2""?\nWhich",007\nb,2\n'
SEMICOLONS = CSV.replace("n,a", "n;a").replace('",0', '";0').replace("b,2", "b;2")
FILES = {
    "plain.csv": CSV.encode(),
    "bom.csv": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "tabs.txt": SEMICOLONS.replace(";0", "\t0").replace(";a", "\ta").replace(";2", "\t2").encode("utf-16"),
    "windows.csv": SEMICOLONS.encode("cp1252"),
    "declared.csv": f"sep=;\n{SEMICOLONS}".encode(),
    "titled.csv": f"Our questions, 2026;\n;\n{SEMICOLONS};\n\n".encode(),
    "indexed.csv": (',question,answer,\n0,"Café; 1,5 or ""2""?\nWhich",007,\n,,,\n1,b,2,\n').encode(),
    "lines.jsonl": "\n\n".join(map(json.dumps, ROWS)).encode("utf-8-sig"),
    "lines.json": "\n".join(map(json.dumps, ROWS)).encode(),
    "list.json": json.dumps(ROWS, indent=1).encode("utf-16"),
    "wrapped.json": json.dumps({"version": 1, "rows": ROWS}, indent=1).encode(),
    "columns.json": json.dumps({name: {"0": ROWS[0][name], "1": ROWS[1][name]} for name in ROWS[0]}).encode(),
    "index.json": json.dumps(dict(enumerate(ROWS))).encode(),
    "split.json": json.dumps({"columns": [*ROWS[0]], "index": [0, 1], "data": [[*r.values()] for r in ROWS]}).encode(),
    "big-bench.json": json.dumps({"canary": "x", "keywords": ["a"], "examples": ROWS}).encode(),
    "lines.jsonl.gz": gzip.compress("\n".join(map(json.dumps, ROWS)).encode()),
    "wide.csv.gz": gzip.compress(CSV.encode("utf-16")),
    "compact.json": json.dumps({"rows": ROWS}).encode(),
}


@pytest.mark.parametrize("wanted", ["answer", None])
@pytest.mark.parametrize("name", FILES)
def test_every_way_of_saving_gives_the_same_rows(tmp_path, name, wanted):
    (tmp_path / name).write_bytes(FILES[name])
    if name == "titled.csv" and not wanted:
        (tmp_path / name).write_bytes(FILES[name].replace(b", 2026", b""))
    assert [row.fields for row in read_rows(tmp_path / name, wanted)] == ROWS


def test_a_workbook_gives_the_sheet_that_has_the_answers(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "rows.xlsx") as book:
        book.add_worksheet().write("A1", "Notes")
        sheet = book.add_worksheet()
        for line, cells in enumerate([["Our questions"], [], [*ROWS[0]], [*ROWS[0].values()], ["b", 2]]):
            sheet.write_row(line, 1, cells)
    rows = list(read_rows(tmp_path / "rows.xlsx", "answer"))
    assert ([row.fields for row in rows], rows[1].position.line) == (ROWS, 5)


def test_columns_name_the_fields_of_a_file_with_no_header(write):
    rows = read_rows(write(CSV.partition("\n")[2], "rows.csv"), "answer", ["question", "answer"])
    assert [row.fields for row in rows] == ROWS


def test_a_download_that_was_cut_short_is_named(tmp_path):
    (tmp_path / "a.jsonl.gz").write_bytes(FILES["lines.jsonl.gz"][:-12])
    with pytest.raises(PdlError, match="compressed file is damaged"):
        list(read_rows(tmp_path / "a.jsonl.gz"))


def test_parquet(tmp_path):
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(ROWS), tmp_path / "rows.parquet")
    assert [row.fields for row in read_rows(tmp_path / "rows.parquet")] == ROWS


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.csv", CSV + "c,d,3\n", "a.csv:5:1: this row has 3 cells, and the header has 2"),
        ("a.csv", CSV + '"open,3\nd,4\n', "a.csv:5:1: not valid CSV"),
        ("a.csv", "answer,answer\n1,2\n", 'a.csv:1:1: the column "answer" stands twice'),
        ("a.jsonl", '{"a": 1}\n\n{"a": }\n', "a.jsonl:3:7: not valid JSON"),
        ("a.jsonl", '{"a": 1}\n7\n', "a.jsonl:2:1: a row must be a mapping"),
        ("a.parquet", "text", "cannot read this as Parquet"),
        ("a.pdl", "hello", "the program comes first"),
        ("a.xlsx", "", "cannot read this as a workbook"),
    ],
)
def test_a_bad_line_is_named(write, name, text, words):
    with pytest.raises(PdlError) as raised:
        list(read_rows(Path(write(text, name)), "answer"))
    assert words in str(raised.value)
