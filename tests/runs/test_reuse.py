import asyncio
import itertools
import json
import math
import random
import re
from pathlib import Path

import pytest

from ppdl.basics.commands import Pause, Resume
from ppdl.events.types import CallFinished, Reply
from ppdl.models.reuse.store import ReplyStore
from ppdl.report import Usage
from ppdl.runs.run import Run
from ppdl.settings import Settings
from tests.loopback import Served

THREE_CALLS = """
    repeat:
      lastOf: [next, {model: openai/m, def: last}, {factor: "${ last | length / 3 + pdl_rng.random() }"}, "${ last }"]
    maxIterations: 3
"""
TWO_TOSSES = """
    lastOf:
    - {model: scripted/coin.yaml, input: toss, def: first}
    - factor: ${ lean if first == "H" else 0 }
    - {model: scripted/coin.yaml, input: toss, def: second}
    - factor: ${ 1 if first == second else 0 }
    - ${ first ~ second }
"""


def report_of(done):
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("algorithm", ["is", "smc"])
@pytest.mark.long
async def test_reuse_keeps_the_posterior_exact_and_hands_no_sample_out_twice(write, algorithm):
    write("rules: [{replies: [H, T]}]", "coin.yaml")
    program, recording = write(TWO_TOSSES), ReplyStore()
    for lean in (2.0, -1.0):  # the second run resamples other ancestors, on the first one's replies
        recorded = []
        settings = Settings(algorithm, 3000, seed=4, data={"lean": lean}, workers=3000)
        report = await Run(program, settings, [recorded.append], recording=recording).execute()
    weights = {"HH": math.exp(0), "HT": math.exp(-1), "TH": 1, "TT": math.e}
    exact = {tosses: weight / sum(weights.values()) for tosses, weight in weights.items()}
    assert {answer.value: answer.probability for answer in report.distribution} == pytest.approx(exact, abs=0.03)
    keys = [event.key for event in recorded if isinstance(event, CallFinished)]
    assert len(set(keys)) == len(keys) == 6000 and report.reused.model_calls > 4000


def test_when_the_fetcher_gives_up_the_next_in_line_fetches():
    recording, reply, told = ReplyStore(), Reply("a", Usage()), {name: [] for name in "abc"}
    for answers in told.values():
        recording.claim("key", answers.append)
    recording.release("key", told["a"].append)
    recording.keep("key", reply)
    assert told == {"a": [None], "b": [None], "c": [reply]}


def test_compare_gives_each_report_and_pays_for_each_sample_once(write, cli, serve):
    draws = random.Random(1)
    server = serve(lambda body: Served(f"sample{draws.random()}", delay=0.3))
    document = report_of(cli("compare", write(THREE_CALLS), "--algo", "maj,is", "-n", "2,4", "--json"))
    runs = document["runs"]
    assert [(run["algorithm"], run["particles"]) for run in runs] == [("maj", 2), ("maj", 4), ("is", 2), ("is", 4)]
    assert document["usage"]["model_calls"] == len(server.requests) == 12
    values = [{answer["value"] for answer in run["distribution"]} for run in runs]
    assert values[0] == values[2] < values[1] == values[3] and len(values[1]) == 4


def test_compare_prints_a_table(example, cli):
    done = cli("compare", example)
    assert done.returncode == 0
    assert all(words in done.stdout for words in ("maj × 5", "is × 5", "smc × 5", "60 %", "scripted model"))


def test_a_stopped_run_is_resumed_and_a_finished_one_repeated(write, cli, numbered):
    program, options = write(THREE_CALLS), ("--json", "--log", "run.jsonl")
    stopped = report_of(cli("run", program, *options, "--token-budget", 12, "-w", 1))
    paid = stopped["usage"]["model_calls"]
    assert stopped["status"] == "budget" and 0 < paid < 15
    # A run that gets nowhere must not lose the replies of the log that it replaces.
    assert cli("run", write("modle: x", "broken.pdl"), *options, "--reuse", "run.jsonl").returncode == 2
    resumed = report_of(cli("run", program, *options, "--reuse", "run.jsonl"))
    assert (resumed["seed"], resumed["reused"]["model_calls"], len(numbered.requests)) == (stopped["seed"], paid, 15)
    again = report_of(cli("run", program, "--json", "--reuse", "run.jsonl", "--seed", resumed["seed"]))
    assert (again["usage"]["model_calls"], len(numbered.requests)) == (0, 15)
    assert (again["distribution"], again["log_evidence"]) == (resumed["distribution"], resumed["log_evidence"])


def test_python_reuses_a_log_and_puts_back_a_key_that_was_hidden(write, cli, run, serve):
    server = serve(lambda body: body["messages"][0]["content"])
    program = "text: [{model: openai/m, input: plain}, {model: openai/m, input: '${ password | length }${ word }'}]"
    data = {"password": "hunter2hunter2", "word": "hunter2hunter2"}
    cli("run", write(program), "-n", 1, "-d", json.dumps(data), "--log", "run.jsonl")
    report = run(program, data=data, reuse=Path("run.jsonl"))
    assert (report.reused.model_calls, len(server.requests)) == (2, 2)
    assert "hunter2" not in Path("run.jsonl").read_text()


GUESS = '[{model: openai/m, input: Guess., def: guess}, \'${ guess == "an " ~ secret ~ " [hidden]" }\']'


@pytest.mark.parametrize("tagged", [True, False])
def test_replies_with_a_hidden_word_keep_their_share(write, cli, run, serve, tagged):
    replies = itertools.cycle(["an elephant [hidden]" if tagged else "an elephant", "a giraffe"])
    server, program = serve(lambda body: next(replies)), GUESS if tagged else GUESS.replace(" [hidden]", "")
    cli("run", write(program), "-n", 10, "-d", "secret: elephant", "--log", "run.jsonl")
    if not tagged:  # as a log of format 2 has it
        write(re.sub(r',"hidden":\[[^]]*]', "", Path("run.jsonl").read_text()), "run.jsonl")
    report = run(program, particles=10, data={"secret": "elephant"}, reuse="run.jsonl")
    assert ([answer.count for answer in report.distribution], len(server.requests)) == ([5, 5], 10)
    assert (
        "hidden word"
        in run(
            program,
            particles=10,
            data={"secret": "x", "api_key": "other-word", "password": "third-word"},
            reuse="run.jsonl",
        ).warnings[0]
    )


@pytest.mark.parametrize("workers", [3, 64])
@pytest.mark.long
def test_repeating_a_run_does_not_send_the_calls_that_resampling_cancelled(write, cli, serve, workers):
    server = serve(lambda body: Served("ok", delay=3600 if body["messages"][0]["content"] == "slow" else 0.1))
    program = """
        - {model: openai/m, input: "${ 'slow' if pdl_particle_id == 1 else 'quick' }", def: first}
        - {model: openai/m, def: second}
        - {code: "import time; result = time.sleep(0.3)"}
        - factor: ${ -1e9 if pdl_particle_id == 1 else 0 }
        - {model: openai/m, input: "${ 'last' }"}
        - ${ first ~ second }
    """
    first = report_of(cli("run", write(program), "-n", 3, "-w", workers, "--log", "run.jsonl", "--json"))
    sent = len(server.requests)
    again = report_of(cli("run", "main.pdl", "-n", 3, "-w", workers, "--reuse", "run.jsonl", "--json"))
    assert "cancelled in flight" in first["warnings"][0]
    assert (len(server.requests), again["distribution"], again["warnings"]) == (sent, first["distribution"], [])


async def test_a_call_that_was_cancelled_is_sent_once_a_run_needs_it(write):
    write("rules: [{replies: [{text: ok, delay: 0.1}]}]", "m.yaml")
    call = "{model: scripted/m.yaml, input: a}"
    program = f"[{call}, {{factor: '${{ loss * pdl_particle_id }}'}}, {call}]"
    recording = ReplyStore()
    for loss in (-1e9, 0):
        report = await Run(
            write(program), Settings(particles=2, seed=1, data={"loss": loss}), recording=recording
        ).execute()
    assert (report.distribution[0].count, report.usage.model_calls + report.reused.model_calls) == (2, 4)


async def test_time_spent_paused_is_no_timeout(write):
    paused = Run(write("hello"), Settings(timeout=0.5))
    paused.send(Pause())
    report = asyncio.ensure_future(paused.execute())
    await asyncio.sleep(0.8)
    assert not report.done()
    paused.send(Resume())
    assert (await report).status == "finished"
