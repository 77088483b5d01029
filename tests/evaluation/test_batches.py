import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import python_calamine

import ppdl
from ppdl.evaluation.batches.decisions import Decision
from ppdl.evaluation.batches.stored import StoredBatch
from tests.conftest import TESTS, wait_for
from tests.evaluation.conftest import ASK
from tests.loopback import Served

# Each particle gives the row's vote of its own number.
VOTES = "${ votes[pdl_particle_id] }"
OURS = ["result", "probability", "interval", "settled", "alternatives", "error"]


def echo(body):
    return body["messages"][0]["content"]


def questions(count):
    return [{"question": f"q{number}"} for number in range(count)]


def lines(name="out.jsonl"):
    return list(map(json.loads, Path(name).read_text(encoding="utf-8").splitlines()))


def table(name):
    if name.endswith(".xlsx"):
        head, *rows = python_calamine.load_workbook(name).get_sheet_by_index(0).to_python()
    else:
        with open(name, encoding="utf-8-sig", newline="") as file:
            head, *rows = csv.reader(file)
    return [dict(zip(head, row, strict=True)) for row in rows]


@pytest.fixture
def batch(cli):
    def batch(*options, out="out.jsonl", rows="rows.jsonl", status=0):
        done = cli("batch", "main.pdl", rows, "--out", out, "--json", *options)
        assert done.returncode == status, done.stderr
        return json.loads(done.stdout)

    return batch


def test_each_row_keeps_its_fields_and_its_place_and_a_failed_one_is_written(write, dataset, batch):
    write(VOTES), dataset([{"votes": list("abaa"), "answer": 1}, {"votes": None}, {"votes": list("xyy")}])
    document = batch("--algo", "maj", "-n", 4)
    first, failed, short = lines()
    assert list(first) == ["votes", "answer", *OURS]
    assert (first["result"], first["probability"], first["error"]) == ("a", 0.75, None)
    assert first["alternatives"] == [{"value": "b", "probability": 0.25}]
    assert first["interval"][0] < 0.75 < first["interval"][1] and 0.5 < first["settled"] < 0.95
    assert (failed["result"], failed["probability"], failed["alternatives"]) == (None, None, [])
    assert failed["error"].startswith("main.pdl:1:") and (short["result"], short["error"]) == ("y", None)
    assert (document["status"], document["rows"], document["failed"]) == ("finished", 3, 1)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_table_has_two_columns_for_each_field_and_text_stays_text(write, name):
    texts = ["=1+1", "<r><t>x</t></r>", "-5", "a\nb\t\x1b", "007"]
    votes = [{"a": 1, "=b": "x"}, {"a": 2, "=b": "x"}, {"a": 2}, {"a": 3, "=b": "x"}]
    rows = [{"text": text, "votes": votes} for text in texts] + [{"votes": [10**17] * 4, "more": True}]
    ppdl.batch(write(VOTES), rows, name, algorithm="maj", particles=4)
    found = table(name)
    assert [row["text"] for row in found] == ["'=1+1" if name == "out.csv" else "=1+1", *texts[1:], ""]
    assert list(found[0])[:9] == ["text", "votes", "more", *OURS] and found[-1]["result"] == str(10**17)
    of_fields = [found[0][f"fields.{field}.{part}"] for field in ("a", "=b") for part in ("value", "probability")]
    assert [float(of_fields[0]), float(of_fields[1]), of_fields[2], float(of_fields[3])] == [2, 0.5, "x", 0.75]


def test_a_cell_that_a_workbook_cannot_hold_is_reported(write):
    report = ppdl.batch(write("${ text }"), [{"text": "x" * 40_000}], "out.xlsx")
    assert "2 were cut short" in report.warnings[0] and len(next(report.results())["result"]) == 40_000


def test_what_is_wrong_is_refused_before_any_call(write, dataset, batch, serve):
    server = serve(echo)
    write(ASK), dataset([*questions(2), {"question": "q", "error": "mine"}])
    [error] = batch(status=2)["errors"]
    assert '"error"' in error["message"] and error["line"] == 3 and "--rename error=" in error["hint"]
    assert ".jsonl, .csv or .xlsx" in batch(out="out.txt", status=2)["errors"][0]["hint"]
    assert "would replace the rows" in batch(out="rows.jsonl", status=2)["errors"][0]["message"]
    dataset([{"problem": "q"}])
    assert "uses none of the fields" in batch(status=2)["errors"][0]["message"] and not server.requests
    dataset([{"problem": "q", "error": "mine"}])
    batch("--rename", "problem=question,error=mistake")
    assert list(lines()[0].items())[:3] == [("problem", "q"), ("mistake", "mine"), ("result", "q")]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("rows.csv", "Questions;March\n\nid;question\n1;a\n2;b\n"),
        ("rows.json", '{"question": ["a", "b"], "id": [1, 2]}'),
        ("rows.json", '{"x": {"question": "a"}, "y": {"question": "b"}}'),
        ("rows.json", '{"question": {"0": "a", "1": "b"}}'),
    ],
)
def test_rows_are_found_with_no_answer_to_go_by(write, name, text):
    report = ppdl.batch(write("${ question }"), write(text, name), "out.jsonl")
    assert [row["result"] for row in report.results()] == ["a", "b"]


def test_an_estimate_an_edit_and_another_format_pay_for_nothing_twice(write, dataset, batch, serve):
    server = serve(echo)
    write(ASK), dataset(questions(10))
    assert batch("-n", 2, "--estimate")["estimate"]["model_calls"] == 20 and not Path("out.jsonl").exists()
    assert batch("-n", 2)["usage"]["model_calls"] == 20
    write(ASK.replace("- ${ reply }", "- ${ reply | upper }"))
    assert batch("-n", 2, out="out.csv")["usage"]["model_calls"] == 0
    assert table("out.csv")[9]["result"] == "Q9" and len(server.requests) == 20


def test_a_particle_that_is_ruled_out_makes_no_further_call(write, serve):
    server = serve(echo)
    program = write(
        "lastOf: [factor: '${ -inf if pdl_particle_id else 0 }', {model: openai/m, input: '${ question }'}]"
    )
    assert ppdl.batch(program, questions(1), "out.jsonl", algorithm="is").usage.model_calls == 1 == len(server.requests)


def test_a_cap_leaves_rows_undone_and_says_so_in_them(write, dataset, batch, serve):
    serve(echo), write(ASK), dataset(questions(6))
    options = ["-n", 1, "--price", "openai/m=0,1000"]
    write(ASK.replace("def: reply", "def: reply, parameters: {max_tokens: 1}"))
    document = batch(*options, "--max-cost", 0.0035)
    assert (document["status"], document["done"], document["usage"]["cost"]) == ("budget", 3, pytest.approx(0.003))
    assert [row["error"] for row in lines()] == [None] * 3 + ["this row has not been run yet"] * 3
    assert batch(*options)["done"] == 6 and lines()[5]["result"] == "q5"


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_carries_on(write, dataset, batch, serve, sign):
    held = {"q0"}
    server = serve(lambda body: Served(echo(body), delay=600 * (echo(body) in held)))
    write(ASK), dataset(questions(4))
    command = [Path(sys.executable).with_name("ppdl-tui"), "batch", "main.pdl", "rows.jsonl", "--out", "out.jsonl"]
    results = Path("out.batch/results.jsonl")
    with subprocess.Popen([*command, "-n", "1"], stdin=subprocess.DEVNULL, start_new_session=True) as process:
        wait_for(lambda: results.exists() and results.read_text().count("\n") == 3)
        os.killpg(process.pid, sign)
    held.clear()
    batch("-n", 1)
    assert [row["result"] for row in lines()] == ["q0", "q1", "q2", "q3"] and len(server.requests) == 5


@pytest.mark.long
def test_a_cluster_gives_the_same_rows(write, dataset, batch):
    write("{data: '${ {\"n\": n + pdl_particle_id % 2} }', spec: n.json}"), write('{"n": "integer"}', "n.json")
    dataset([{"n": n} for n in range(4)])
    batch("--seed", 1), batch("--seed", 1, "--cluster", "local", out="far.jsonl")
    assert lines() == lines("far.jsonl") and lines()[3]["fields"]["n"]["value"] == 3


def test_a_file_that_the_batch_did_not_write_is_kept(write):
    program = write("${ question }")
    write("my notes", "out.csv")
    assert "replaced-1.csv" in ppdl.batch(program, questions(1), "out.csv").warnings[0]
    assert ppdl.batch(program, questions(1), "out.csv").warnings == ()
    assert Path("out.batch/replaced-1.csv").read_text() == "my notes"


async def test_from_python_also_inside_an_event_loop(write):
    program = write("- factor: 1\n- ${ question }")
    report = await ppdl.batch_async(program, iter(questions(3)), "out.jsonl", limit=2)
    assert report.warnings[0].startswith("In 2 of 2 rows: ") and report.done == 2
    assert list(ppdl.batch(program, questions(3), "out.jsonl").results()) == lines() and len(lines()) == 3


def test_decisions_outlast_an_edit_and_become_a_data_set(write, cli):
    rows = [
        {"votes": [{"n": n, "m": 0} for n in votes], "answer": "theirs"} for votes in ([1, 1, 2], [3, 4, 5], [6] * 3)
    ]
    ppdl.batch(write(VOTES), rows, "out.jsonl", particles=3)
    stored = StoredBatch.read(Path("out.batch"))
    assert stored.least_sure_first() == [1, 0, 2]
    for index, result in ((0, {"n": 2, "m": 0}), (1, {"n": 9, "m": 0}), (2, {})):
        stored.decisions.decide(index, Decision(stored.cell(index).row_digest, result))
    stored.decisions.decide(2, None)
    with open("out.batch/decisions.jsonl", "a") as file:
        file.write('{"row": 2, "row_dig')
    ppdl.batch(write(f"lastOf: ['{VOTES}']"), rows, "out.jsonl", particles=3)
    picked, edited, left = lines()
    assert (picked["result"]["n"], picked["probability"], picked["settled"]) == (2, pytest.approx(1 / 3), None)
    assert [rival["value"]["n"] for rival in picked["alternatives"]] == [1]
    assert edited["fields"] == {"n": {"value": 9, "probability": None}, "m": {"value": 0, "probability": 1}}
    assert [row["reviewed"] for row in lines()] == [True, True, False] and edited["probability"] is None
    assert "2 reviewed" in cli("open", "out.jsonl").stdout and left["probability"] == 1
    said = cli("open", "out.jsonl", "--export", "set.jsonl").stdout
    assert "no fair sample" in said and "--expected reviewed_answer" in said
    done = cli("eval", "main.pdl", "set.jsonl", "--expected", "reviewed_answer", "-n", 3, "--json")
    assert "no fair sample" in done.stderr and json.loads(done.stdout)["rows"][1]["pass_at_k"] == 0.5
    assert "exists already" in cli("open", "out.jsonl", "--export", "set.jsonl").stderr


def test_a_file_without_its_folder_says_what_it_lacks(write, cli):
    done = cli("open", write("a\n1\n", "out.csv"))
    assert done.returncode == 2 and "out.batch" in done.stderr


def test_a_stored_batch_of_format_1_opens_whole(write):
    shutil.copytree(TESTS / "evaluation" / "invoices.batch", "invoices.batch")
    records = list(StoredBatch.read(Path("invoices.batch")).records())
    assert [record["reviewed"] for record in records] == [False, False, False, True, False]
    assert (records[3]["result"]["currency"], records[2]["fields"]["net"]["value"]) == ("AUD", 1250)
