import json
import shutil
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from ppdl.evaluation.driver import Driver
from ppdl.evaluation.plan import Plan, Variant
from ppdl.settings import Settings
from tests.conftest import wait_for
from tests.evaluation.conftest import ASK
from tests.loopback import Served

COMMAND = [Path(sys.executable).with_name("ppdl-tui"), "eval", "main.pdl", "rows.jsonl", "--out", "out", "--json"]


def questions(count):
    return [{"question": f"q{number}", "answer": f"q{number}"} for number in range(count)]


def echo(body):
    return body["messages"][0]["content"]


def results():
    return Path("out/results.jsonl").read_text().count("\n") if Path("out/results.jsonl").exists() else 0


def test_settings_share_samples_within_a_run_under_one_limit_and_runs_share_none(write, dataset, evaluate, serve):
    server = serve(lambda body: Served(echo(body), delay=0.05))
    write(ASK), dataset(questions(6))
    document = evaluate("--algo", "maj,is,smc", "-n", "2,3", "--runs", 2, "-w", 7, "--limit", 5)
    assert Counter(map(echo, server.requests)) == {f"q{number}": 2 * 3 for number in range(5)}
    assert 3 < server.most_in_flight <= 7
    assert [line["usage"]["model_calls"] for line in document["rows"]] == [0, 20, 0, 0, 10, 0, 0]
    assert document["usage"]["model_calls"] == 30
    assert evaluate("--algo", "maj,is,smc", "-n", "2,3", "--runs", 2, "--limit", 5) == document
    assert len(server.requests) == 30
    assert evaluate("--algo", "beam", "-n", 4, "--runs", 2)["done"] == 12 and len(server.requests) == 6 * 2 * 4


def test_the_expected_answer_is_withheld_and_fields_are_renamed(write, dataset, evaluate):
    write("${ problem }${ answer | default('') }${ question | default('') }")
    dataset(questions(2))
    assert evaluate("--rename", "question=problem")["rows"][1]["accuracy"] == 1
    assert "cannot be renamed" in evaluate("--rename", "answer=problem", status=2)["errors"][0]["message"]


def test_rows_that_would_all_run_on_the_default_data_are_refused(write, dataset, evaluate):
    write("${ problem }"), write("data: {problem: sample}", "main.run.yaml"), dataset(questions(2))
    assert "uses none of the fields question" in evaluate(status=2)["errors"][0]["message"]


def test_under_a_budget_the_baseline_is_one_particle_with_all_of_it(write, dataset, evaluate):
    call = "{model: m, input: a, parameters: {mock_response: b}, def: reply}"
    write(f"lastOf: [{{repeat: {{lastOf: [{call}, '${{ reply }}', factor: 0]}}, maxIterations: 5}}, '${{ question }}']")
    dataset(questions(2))
    single, many = evaluate("--algo", "smc", "-n", 6, "--token-budget", 12)["rows"]
    assert (single["accuracy"], single["usage_alone"]["model_calls"], many["accuracy"]) == (1, 10, 0)


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_carries_on_and_pays_for_no_finished_call(write, dataset, evaluate, serve, sign):
    held = {"q3 again"}
    server = serve(lambda body: Served(echo(body), delay=600 * (echo(body) in held)))
    write("""
        - {model: openai/m, input: "${ question }", def: reply}
        - {model: openai/m, input: "${ reply } again"}
        - ${ reply }
    """)
    dataset(questions(4))
    with subprocess.Popen([*COMMAND, "--algo", "is", "-n", "2"], stdout=subprocess.PIPE) as process:
        wait_for(lambda: results() == 3 and server.in_flight == 2)
        process.send_signal(sign)
        printed = process.stdout.read()
    if sign == signal.SIGINT:
        assert (process.returncode, json.loads(printed)["status"], json.loads(printed)["done"]) == (
            130,
            "interrupted",
            3,
        )
    with Path("out/results.jsonl").open("a") as file:
        file.write('{"type":"Ce')
    held.clear()
    document = evaluate("--algo", "is", "-n", 2)
    assert (document["rows"][1]["accuracy"], document["usage"]["model_calls"]) == (1, 16)
    assert list(map(echo, server.requests[16:])) == ["q3 again"] * 2


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("main.pdl", "lib", "lib "),
        ("lib.pdl", "1", "2"),
        ("tools.py", "1", "2"),
        ("main.run.yaml", "1", "2"),
    ],
)
@pytest.mark.long
def test_a_change_begins_a_new_version_and_is_never_mixed_in(write, dataset, evaluate, file, old, new):
    write("lastOf: [{import: lib}, {code: 'import tools; result = question'}]"), dataset(questions(2))
    write("defs: {a: 1}", "lib.pdl"), write("a = 1", "tools.py"), write("data: {question: 1}", "main.run.yaml")
    evaluate()
    before = Path("out/results.jsonl").read_text()
    write(Path(file).read_text().replace(old, new), file)
    assert evaluate()["version"] == 2
    assert (Path("out/versions/1/results.jsonl").read_text(), results()) == (before, before.count("\n"))


def test_a_changed_row_is_refused(write, dataset, evaluate):
    write("${ question }"), dataset(questions(2)), evaluate()
    write(Path("rows.jsonl").read_text().replace("q1", "q9"), "rows.jsonl")
    assert "row 2 of the data set has changed" in evaluate(status=2)["errors"][0]["message"]


def test_tuning_a_factor_is_free_and_shows_the_rows_that_turned(write, dataset, evaluate, serve):
    server, options = serve(echo), ("--algo", "is", "-n", 2)
    program = """
        lastOf:
        - {model: openai/m, input: "${ question }", def: reply}
        - factor: ${ WEIGHT * pdl_particle_id }
        - ${ reply if pdl_particle_id == (question != "q0") | int else "wrong" }
    """
    dataset(questions(4))
    for weight in ("-1", "-2", "1"):
        write(program.replace("WEIGHT", weight))
        document = evaluate(*options)
    [change] = document["changes"]
    assert (document["version"], document["rows"][1]["accuracy"], change["difference"]) == (3, 0.75, 0.5)
    assert (change["turned_right"], change["turned_wrong"]) == ([2, 3, 4], [1])
    assert (len(server.requests), document["usage"]["model_calls"]) == (8, 0)


def test_an_estimate_runs_a_few_rows_and_keeps_them(write, dataset, evaluate, serve):
    server, options = serve(echo), ("--algo", "is", "-n", 2, "--price", "openai/m=100,200")
    write(ASK), dataset(questions(20))
    estimate, paid = evaluate(*options, "--estimate")["estimate"], len(server.requests)
    usage = evaluate(*options)["usage"]
    assert (paid, estimate["model_calls"], len(server.requests)) == (10, 40, 40)
    assert estimate["cost"] == pytest.approx(usage["cost"])


def test_settling_is_a_setting_and_the_table_says_which_to_use(write, dataset, evaluate, serve):
    serve(echo), write(ASK), dataset(questions(3))
    document = evaluate("--algo", "maj", "-n", 10, "--settle", "off,0.95")
    calls = {row.get("settle"): row["usage_alone"]["model_calls"] for row in document["rows"][1:]}
    assert (calls, document["usage"]["model_calls"]) == ({None: 30, 0.95: 15}, 30)
    assert (document["verdict"]["best"]["algorithm"], document["verdict"]["clear"]) == ("single", False)


def test_rows_may_come_through_a_pipe(write, cli):
    done = cli("eval", write("${ question }"), "-", "--json", input="question,answer\na,a\nb,c\n")
    assert json.loads(done.stdout)["rows"][1]["accuracy"] == 0.5


def test_what_would_spoil_the_figures_is_told_before_any_call(write, dataset, evaluate, serve):
    server = serve(echo)
    write(ASK), dataset([*questions(40), {"question": "?", "answer": "3 or 4"}])
    [error] = evaluate("--grader", "number", status=2)["errors"]
    assert (error["line"], "3 or 4" in error["message"]) == (41, True)
    dataset([{"question": "?", "answer": "assert 1 + 1 == 2"}])
    assert 'passes "x = 1"' in evaluate("--grader", "tests", status=2)["errors"][0]["message"]
    assert not server.requests
    write("def f(answer, expected): return True", "lenient.py")
    write("${ question }${ text }"), write("data: {text: a sample}", "main.run.yaml")
    dataset([{"id": 1, "question": "?", "prompt": "the task", "answer": "x"}])
    renaming, grading = evaluate("--grader", "lenient.py:f")["warnings"]
    assert "--rename prompt=text" in renaming and "must be wrong" in grading


def test_a_timeout_is_counted_and_a_longer_limit_grades_again(write, dataset, evaluate):
    write("${ code }")
    dataset([{"code": "from time import sleep", "answer": "assert not sleep(0.3)"}])
    options = ("--grader", "tests", "--algo", "maj", "-n", 1)
    assert evaluate(*options, "--test-seconds", 0.05)["timeouts"] == 1
    assert evaluate(*options)["rows"][1]["accuracy"] == 1


def test_verdicts_of_an_older_grader_are_made_again(write, dataset, evaluate):
    write("${ question }"), dataset([{"question": "3/4", "answer": "1/4"}]), evaluate("--grader", "number")
    stored = Path("out/results.jsonl").read_text()
    write(stored.replace("number 3", "number").replace("[false]", "[true]"), "out/results.jsonl")
    assert "[false]" in stored and evaluate("--grader", "number")["rows"][1]["accuracy"] == 0


def test_an_edit_during_the_evaluation_ends_it(write, dataset, evaluate):
    write("code: open('main.pdl', 'a').write('\\n# edited'); result = question"), dataset(questions(2))
    assert "changed during the evaluation" in evaluate(status=1)["errors"][0]["message"] and results() == 0


def test_a_failed_row_is_counted_and_reported_and_tried_again_when_asked(write, dataset, evaluate, serve):
    broken = {"q1"}
    server = serve(lambda body: Served("no thanks", status=400) if echo(body) in broken else echo(body))
    write(ASK), dataset(questions(4))
    document = evaluate("--algo", "is", "-n", 1)
    assert (document["rows"][1]["accuracy"], document["rows"][1]["failed"]) == (0.75, 1)
    assert "no thanks" in document["errors"][0]["message"] and document["errors"][0]["count"] == 1
    broken.clear()
    assert evaluate("--algo", "is", "-n", 1, "--retry-failed")["rows"][1]["accuracy"] == 1 and len(server.requests) == 5


def test_a_wrong_key_ends_the_evaluation_and_spoils_no_row(write, dataset, evaluate, serve):
    serve(lambda body: Served("bad key", status=401))
    write(ASK), dataset(questions(200))
    assert evaluate(status=1)["status"] == "failed" and results() == 0


def test_another_grader_costs_no_call(write, dataset, evaluate, serve):
    server = serve(lambda body: f"It is {echo(body)[1:]}.")
    write(ASK), dataset(questions(3))
    assert evaluate("-n", 1)["rows"][1]["accuracy"] == 0
    assert (evaluate("-n", 1, "--grader", "number")["rows"][1]["accuracy"], len(server.requests)) == (1, 3)


def test_a_folder_with_other_files_is_left_alone(write, dataset, evaluate):
    write("${ question }"), dataset(questions(1)), write("mine", "out/table.md")
    assert "holds other files" in evaluate(status=2)["errors"][0]["message"]
    assert "a file, not a folder" in evaluate("--out", "out/table.md", status=2)["errors"][0]["message"]
    assert Path("out/table.md").read_text() == "mine"


def test_a_folder_of_format_version_1_opens_whole(cli, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("version1"), tmp_path / "folder")
    document = json.loads(cli("open", folder, "--json").stdout)
    assert document.pop("verdict") and document["factors"]
    assert [row.pop("unread") for row in document["rows"]] == [0] * 4
    stored = json.loads((folder / "table.json").read_text())
    for row, old in zip(document["rows"][1:], stored["rows"][1:], strict=True):  # these were Student's t then
        (low, high), _ = row.pop("interval"), old.pop("interval")
        assert low < row["difference"] < high
    assert document == stored


@pytest.mark.long
def test_a_cluster_that_loses_workers_fails_only_the_row_that_kills_them(write, dataset, evaluate, monkeypatch):
    # Dask's patience with a worker that restarts is 15 s, which otherwise runs out only on a busy machine.
    monkeypatch.setenv("DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT", "10ms")
    write("rules: [{last: '(?P<q>q.*)', replies: [{template: '${q}'}, wrong, x]}]", "parts/model.yaml")
    write("def shorter(text):\n    return -len(text) / 3", "parts/scores.py")
    write("defs: {llm: scripted/parts/model.yaml}", "parts/lib.pdl")
    write("""
        lastOf:
        - include: parts/lib.pdl
        - {model: "${ llm }", input: "${ question }", def: reply}
        - def: score
          code: |
            import os, sys
            from parts import scores
            if "distributed" in sys.modules:
                assert "ppdl-job-" in scores.__file__
                if reply and question == "q7" and not os.path.exists("killed"):
                    os.mkdir("killed")
                    os.kill(os.getpid(), 9)
            if reply and question == "q3":
                os.kill(os.getpid(), 9) if "distributed" in sys.modules else 1 / 0
            result = scores.shorter(reply)
        - factor: ${ score }
        - {model: "${ llm }", input: "${ question }"}
    """)
    dataset(questions(12))
    options = ("-n", 3, "--seed", 5)
    on_cluster = evaluate(*options, "--cluster", "local")
    assert Path("killed").exists()
    assert on_cluster["errors"] == [{"message": "every worker that ran this row died", "count": 1}]
    shutil.rmtree("out")
    here = evaluate(*options)
    for line in (*on_cluster["rows"], *here["rows"]):  # what the deadly row paid went with its worker
        del line["usage"], line["usage_alone"]
    assert on_cluster["rows"] == here["rows"] and 0 < here["rows"][0]["accuracy"] < 1


@pytest.mark.parametrize(
    ("program", "row"),
    [
        ("{model: openai/m, input: '${ question }'}", {"secret": "elephant"}),
        ("{def: password, data: '${ question }'}", {}),
    ],
)
@pytest.mark.long
def test_a_hidden_word_is_graded_as_it_was_and_never_stored(write, dataset, evaluate, serve, program, row):
    serve(lambda body: "elephant")
    write(f"[{program}]")
    dataset([{"question": "elephant", "answer": answer, **row} for answer in ("elephant", "[hidden]")])
    assert [line["accuracy"] for line in evaluate("--algo", "maj,smc", "-n", 2)["rows"]] == [0.5] * 3
    cells = [json.loads(line) for line in Path("out/results.jsonl").read_text().splitlines()]
    assert {(cell["row"], *cell["values"], *cell["right"]) for cell in cells} == {
        (0, "[hidden]", True),
        (1, "[hidden]", False),
    }
    assert not any("unmasked" in cell for cell in cells)
    regraded = evaluate("--algo", "maj,smc", "-n", 2, "--grader", "label", status=0 if row else 1)
    if not row:  # only the run knew that the word was a key
        assert "--retry-failed" in regraded["errors"][0]["message"]
        regraded = evaluate("--algo", "maj,smc", "-n", 2, "--grader", "label", "--retry-failed")
    assert [line["accuracy"] for line in regraded["rows"]] == [0.5] * 3


def test_a_stored_verdict_on_a_mask_is_corrected(write, dataset, evaluate):
    write("${ secret }"), dataset([{"secret": "elephant", "answer": "elephant"}])
    evaluate("--algo", "maj")
    cell = json.loads(Path("out/results.jsonl").read_text())
    del cell["hidden"]
    write(json.dumps(cell | {"right": [False]}) + "\n", "out/results.jsonl")
    assert evaluate("--algo", "maj")["rows"][-1]["accuracy"] == 1


async def test_rows_can_be_run_with_no_grader_and_no_answers(write, dataset):
    rows, variant = dataset([{"question": "a"}, {"question": "b"}]), Variant("is", 2)
    plan = Plan(write("${ question }!"), rows, Path("out"), Settings(), (variant,), expected=None, compares=False)
    tally = await Driver(plan).execute()
    assert [(cell.values, cell.failed) for cell in tally.cells_of(variant)] == [(("a!",), False), (("b!",), False)]
