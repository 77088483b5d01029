"""Files as their users see them."""

import datetime
import json
import sqlite3
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

import ppdl
from ppdl.evaluation.datasets.cell_values import value_in
from ppdl.evaluation.datasets.rows import read_rows
from ppdl.evaluation.graders.catalogue import grader_named
from ppdl.runs.defaults import variables_in_file

MOMENT = datetime.datetime(2026, 3, 4, 14, 5, 9)
SHOWN = [
    *[(0.25, "0%", "25%"), (0.12345, "0.00%", "12.35%"), (2134, "00000", "02134"), (2.5, "0", "3"), (7, "@", "7")],
    *[(1234.5, "#,##0.00", "1,234.50"), (-1234.5, '"$"#,##0.00', "-$1,234.50"), (-5, "0.0_);[Red](0.0)", "(5.0)")],
    *[(12, "#,##0.00\\ [$€-407]", "12.00 €"), (0.5, "#.##", ".5"), (0, '0;-0;"none"', "none"), (-0.001, "0.0", "0.0")],
    *[(5551234567, "(000) 000-0000", "(555) 123-4567"), (1.6e-19, "0.00E+00", "1.60E-19"), (1.75, "# ?/?", "1 3/4")],
    *[(2_500_000, '0.0,,"M"', "2.5M"), (3, '0 "days"', "3 days"), (0.1 + 0.2, "General", "0.3")],
    *[(MOMENT, "dd/mm/yyyy", "04/03/2026"), (MOMENT, "d mmm yy h:mm AM/PM", "4 Mar 26 2:05 PM")],
    *[(MOMENT.time(), "hh:mm:ss", "14:05:09"), (1.5, "[h]:mm", "36:00"), (MOMENT.date(), 14, "2026-03-04")],
]


def test_a_workbook_is_read_as_it_is_shown(write):
    with xlsxwriter.Workbook("rows.xlsx") as book:
        hidden, sheet = book.add_worksheet(), book.add_worksheet()
        hidden.write_column("A1", ["answer", "old"]), sheet.activate(), hidden.hide()
        sheet.write("AB2", "answer")
        for row, (value, code, _) in enumerate([*SHOWN, (1, "[>5]0;0.0", ""), (9, "0", "")], 2):
            sheet.write(row, 27, value, book.add_format({"num_format": code}))
        sheet.set_row(row, options={"hidden": True})
    warnings = []
    found = [row.fields["answer"] for row in read_rows(Path("rows.xlsx"), "answer", warn=warnings.append)]
    assert found == [*(shown for _, _, shown in SHOWN), "1"]
    assert "[>5]0;0.0 is not understood" in warnings[0] and f"1 in all, from row {row + 1}" in warnings[1]


@pytest.mark.parametrize(("saved", "said"), [("#N/A", "shows #N/A"), ("", "was saved without its result")])
def test_a_formula_with_no_value_is_reported(write, saved, said):
    with xlsxwriter.Workbook("rows.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["question", "a", "b"]), sheet.write("B1", "answer")
        sheet.write_formula("B2", "=1+1", None, 2), sheet.write_formula("B3", "=NA()", None, saved)
    warnings = []
    found = [row.fields.get("answer", "") for row in read_rows(Path("rows.xlsx"), None, warn=warnings.append)]
    assert found == ["2", saved] and len(warnings) == 1 and f"1 in all. The one in row 3 {said}" in warnings[0]


def test_a_workbook_of_libreoffice_is_read_as_it_is_shown(write):
    def row(kind, value, text, more=""):
        cell = f'<table:table-cell office:value-type="{kind}" {value}><text:p>{text}</text:p></table:table-cell>'
        return f'<table:table-row {more}><table:table-cell table:number-columns-repeated="2"/>{cell}</table:table-row>'

    rows = row("string", "", "answer") + row("float", 'office:value="9"', "9", 'table:visibility="filter"')
    rows += row("percentage", 'office:value="0.25"', "25%", 'table:number-rows-repeated="2"')
    rows += row("string", 'office:string-value="" xmlns:c="urn:calcext" c:value-type="error"', "#DIV/0!")
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = f'<office:body><office:spreadsheet><table:table table:name="s">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile("rows.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f"<office:document-content {names}>{body}</office:body></office:document-content>")
    found = [row.fields for row in read_rows(Path("rows.ods"), "answer")]
    assert found == [{"answer": "25%"}, {"answer": "25%"}, {"answer": "#DIV/0!"}]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"a": "Thanks 👍", "k" * 1100: 1e5}),
        json.dumps({"a": "x\x85y\x7f\u2028"}, ensure_ascii=False),
        '{\n\t"a"\n\t: "\\/",\n\t"b": 1, "b": 1E2}',
    ],
)
def test_valid_json_is_taken_as_it_is(write, run, text):
    Path("data.txt").write_text(text, encoding="utf-8")
    assert variables_in_file(Path("data.txt")) == json.loads(text)


def test_also_as_a_program_and_a_scripted_model(write, run):
    write(json.dumps({"rules": [{"replies": ["👍"]}]}), "m.json")
    assert run(json.dumps({"text": ["𝑥", {"model": "scripted/m.json"}]})).best == "𝑥👍"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", '{"rows": [{"answer": 1}\n, {"answer": 2}]}'),
        ("a.jsonl", '{\n "rows": [{"answer": 1}, {"answer": 2}]\n}'),
        ("a.jsonl", "[1]\n[2]"),
    ],
)
def test_also_as_rows_however_it_is_laid_out(write, name, text):
    assert [row.fields for row in read_rows(write(text, name), "answer", ["answer"])] == [{"answer": 1}, {"answer": 2}]


def test_a_list_as_numpy_prints_it():
    assert value_in("['a b' \"it's\"\n 'c']") == ["a b", "it's", "c"] and value_in("[ 1 -2  3.]") == [1, -2, 3.0]
    assert value_in("{'text': array(['a', 'b'], dtype=object)}") == {"text": ["a", "b"]}
    assert [value_in(text) for text in ("[0, 1)", "{1, 2}", "[sic] so")] == ["[0, 1)", "{1, 2}", "[sic] so"]
    is_right = grader_named("any").is_right
    assert is_right("Oslo", "['Christiania' 'Oslo']", {}) and not is_right("Bergen", "['Christiania' 'Oslo']", {})
    with pytest.raises(ValueError, match="cut short"):
        value_in("['a' 'b' ... 'z']")


def results(program):
    report = ppdl.batch(program, [{"name": "word"}], "out.jsonl", particles=1)
    return next(report.results())["result"], len(list(Path("out.batch/versions").glob("*")))


@pytest.mark.parametrize(
    "program",
    [
        "code: |\n  from pathlib import Path\n  result = Path(name + '.txt').read_text()",
        "read: ${ name }.txt",
        "args: [cat, '${ name }.txt']",
    ],
)
def test_results_hold_only_while_the_files_that_were_read_do(write, program):
    program = write(f"{program}\n# read: other.txt")
    write("cat", "word.txt"), write("1", "other.txt")
    assert results(program) == ("cat", 0)
    write("2", "other.txt")
    assert results(program) == ("cat", 0)
    write("dog", "word.txt")
    assert results(program) == results(program) == ("dog", 1)


def test_a_database_and_a_missing_file_count_and_what_the_run_writes_does_not(write):
    program = write("""
        code: |
          import os, sqlite3
          with open("notes" + name, "a") as notes: notes.write("ran")
          open("notes" + name).read()
          sqlite3.connect("own.db").executescript("CREATE TABLE IF NOT EXISTS t (a); INSERT INTO t VALUES (1)")
          try: extra = open("extra" + name).read()
          except OSError: extra = ""
          result = str(sqlite3.connect("file:d.db?mode=ro", uri=True).execute("PRAGMA user_version").fetchone()) + extra
    """)
    for version in (1, 2):
        sqlite3.connect("d.db").execute(f"PRAGMA user_version = {version}").connection.close()
        assert results(program) == results(program) == (f"({version},)", version - 1)
    write("!", "extraword")
    assert results(program) == ("(2,)!", 2)


def test_a_grader_and_a_merge_import_their_neighbours(write, dataset, evaluate, run):
    write("def ok(a, e):\n    from near import form\n    return form(a) == form(e)", "own/g.py")
    write("from near import form", "own/m.py"), write("${ said }"), dataset([{"said": "cat", "answer": "CAT"}])
    for form, accuracy in (("str.lower", 1), ("str", 0)):
        write(f"form = {form}", "own/near.py")
        assert evaluate("--grader", "own/g.py:ok")["rows"][1]["accuracy"] == accuracy
    write("def form(text): return text.lower()", "own/near.py")
    assert len(run("${ 'aA'[pdl_particle_id] }", particles=2, merge="own/m.py:form").distribution) == 1
