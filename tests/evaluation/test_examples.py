import json
import re
import shlex
import shutil
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

import ppdl
from ppdl_tui.system.folders import EXAMPLES
from tests.loopback import Served

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", ["gsm8k", "math500", "mbpp", "livecodebench", "fever", "humaneval"])
def test_each_task_runs_at_once_by_the_command_that_it_shows(name, cli, tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples")
    command = re.search(r"# ppdl-tui (eval .*)", (folder / f"{name}.pdl").read_text())[1]
    document = json.loads(cli(*shlex.split(command), "--seed", 1, "--json", cwd=folder).stdout)
    single, *others = document["rows"]
    assert document["scripted"] and not document["errors"] and len(others) == 3
    assert 0 < single["accuracy"] < others[0]["pass_at_k"]
    assert ppdl.run(folder / f"{name}.pdl").errors == ()


@pytest.fixture
def wikipedia():
    """Answers as the MediaWiki API does: pages in no order, each with its rank."""
    asked, faults = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((parse_qs(urlsplit(self.path).query), self.headers["User-Agent"]))
            pages = [
                {"title": "Delta", "index": 2, "extract": "Wet."},
                {"title": "River", "index": 1, "extract": "Long."},
            ]
            status, body = faults.pop(0) if faults else (200, {"batchcomplete": True, "query": {"pages": pages}})
            self.send_response(status)
            self.send_header("Retry-After", "0")
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/w/api.php", asked, faults
        server.shutdown()


def searching(body):
    if body.get("tools"):
        return Served(tool_calls=[("search", {"topic": "Danube & delta"})])
    return Served(p_true=0.9) if body.get("logprobs") else "It supports it."


@pytest.mark.parametrize(
    ("answers", "warning"),
    [([(429, {})], None), ([(429, {})] * 4, "HTTP 429"), ([(200, {"error": {"info": "Too busy."}})], "Too busy.")],
)
def test_a_search_is_tried_again_when_told_to_and_its_failure_is_a_warning(serve, wikipedia, answers, warning):
    api, _, faults = wikipedia
    faults += answers
    serve(searching)
    report = ppdl.run(EXAMPLES / "fever.pdl", model="openai/m", particles=1, data={"wikipedia_api": api})
    assert not faults and [warning in text for text in report.warnings] == [True] * bool(warning)


def test_the_fever_agent_searches_wikipedia_and_gives_the_model_what_it_found(serve, wikipedia):
    server, (api, asked, _) = serve(searching), wikipedia
    data = {"wikipedia_api": api, "wikipedia_contact": "me@example.org"}
    report = ppdl.run(EXAMPLES / "fever.pdl", model="openai/m", particles=4, data=data)
    [(query, agent)] = asked
    assert (report.best, query["gsrsearch"], query["generator"]) == ("SUPPORTS", ["Danube & delta"], ["search"])
    found = {"role": "tool", "tool_call_id": "call_0", "content": "River: Long.\n\nDelta: Wet."}
    assert re.match(r"ppdl-tui.* \(me@example.org\)", agent) and server.requests[-1]["messages"][2] == found


def test_recorded_gsm8k_solutions_give_the_known_figures(public_data, serve, cli, tmp_path):
    rows = map(json.loads, (public_data / "gsm8k" / "solutions.jsonl").read_text().splitlines())
    solutions, handed_out = {row["question"].strip(): row["solutions"] for row in rows}, Counter()

    def answer(body):
        question = body["messages"][0]["content"].rpartition("\nWork it out")[0].strip()
        handed_out[question] += 1
        return solutions[question][handed_out[question] - 1]["text"]

    server = serve(answer)
    options = ("--algo", "maj", "-n", 4, "--grader", "number", "--model", "openai/m", "--out", tmp_path / "out")
    done = cli("eval", EXAMPLES / "gsm8k.pdl", public_data / "gsm8k" / "test.jsonl", *options, "--json")
    single, vote = json.loads(done.stdout)["rows"]
    assert (round(single["accuracy"], 3), vote["pass_at_k"], len(server.requests)) == (0.379, 0.662, 2000)
    assert 0.428 <= vote["accuracy"] <= 0.612


def test_the_prover_gives_the_case_studys_table_and_plot(prover, cli, tmp_path):
    rows = (EXAMPLES / "prover.jsonl").read_text().splitlines()
    unloadable = {"name": "t", "header": "Require Import Nowhere.", "formal_statement": "Theorem t : True."}
    (tmp_path / "rows.jsonl").write_text(f"{rows[2]}\n{json.dumps(unloadable)}\n")
    options = ("--algo", "is,smc", "-n", "1,3", "--grader", "solved", "--token-budget", 3000, "--seed", 1)
    # With endless attempts, it would be a race whether the others spend the budget before the proof is checked.
    done = cli("eval", EXAMPLES / "prover.pdl", "rows.jsonl", *options, "-d", "max_attempts: 2", cwd=tmp_path)
    assert re.search(r"particles +is +smc +smc − is\n─+\n1 .*\n3 +1.0 +1.0 +\+0.0", done.stdout)
    assert "unloadable statement: t" in done.stdout
    assert "smc × 3" in (tmp_path / "prover-rows.eval" / "solved-by-tokens.svg").read_text()
