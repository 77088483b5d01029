"""Batches and evaluations that meet ordinary faults, and what they say when they carry on."""

import asyncio
import contextlib
import dataclasses
from pathlib import Path

import pytest

from ppdl.evaluation.batches.batch import Batch
from ppdl.evaluation.batches.planning import batch_plan
from ppdl.models.money.purse import Purse
from ppdl.models.money.spending import Spending
from ppdl.models.request import Request
from ppdl.settings import Settings
from ppdl_tui.runs.evaluation import Background
from tests.conftest import wait_for
from tests.evaluation.conftest import ASK
from tests.evaluation.test_batches import echo, lines, questions
from tests.loopback import Loopback

BATCH = ("batch", "main.pdl", "rows.jsonl", "--out", "out.jsonl", "-n", 1)
CRASHING = """
- {model: openai/m, input: "${ question }", def: reply, contribute: []}
- code: |
    import os
    if reply in FATAL:
        os.kill(os.getpid(), 9)
    result = reply
"""


def plan_of(**settings):
    return batch_plan(Path("main.pdl"), Path("rows.jsonl"), Path("out.jsonl"), Settings(particles=1, **settings))


def crash_on(*fatal):
    return CRASHING.replace("FATAL", repr(fatal)).replace("\n- ", "\n  - ").replace("\n    ", "\n      ")


@pytest.mark.long
def test_a_row_that_kills_the_process_fails_alone(write, dataset, cli, serve):
    server = serve(echo)
    write(f"lastOf:{crash_on('q2', 'q7')}"), dataset(questions(9))
    done = cli(*BATCH)
    assert done.returncode == 0 and "The process died" in done.stderr
    assert [row["result"] for row in lines()] == ["q0", "q1", None, "q3", "q4", "q5", "q6", None, "q8"]
    assert lines()[2]["error"].startswith("this row killed the process: ")
    assert [echo(body) for body in server.requests].count("q2") <= 2  # its reply is kept for the run alone
    write(f"lastOf:{crash_on()}")
    assert cli(*BATCH).returncode == 0 and all(row["result"] for row in lines())


@pytest.mark.long
def test_a_program_that_always_kills_the_process_is_given_up(write, dataset, cli):
    write("code: |\n  import os\n  result = question + os._exit(3)"), dataset(questions(20))
    done = cli(*BATCH)
    assert done.returncode == 1 and "3 rows have done so" in done.stderr
    assert sum("killed" in row["error"] for row in lines()) == 3


@pytest.mark.long
def test_under_a_cap_it_takes_a_new_command_to_go_on(write, dataset, cli, serve):
    serve(echo), write(f"lastOf:{crash_on('q1')}"), dataset(questions(3))
    statuses = [cli(*BATCH, "--price", "openai/m=1,1", "--max-cost", 1).returncode for _ in range(3)]
    assert (statuses, [row["result"] for row in lines()]) == ([1, 1, 0], ["q0", None, "q2"])


@pytest.mark.long
def test_behind_a_screen_a_new_process_goes_on_too(write, dataset, serve):
    serve(echo), write(f"lastOf:{crash_on('q1')}"), dataset(questions(3))
    background = Background(plan_of())
    wait_for(lambda: not background.running)
    background.close()
    assert background.problem is None
    assert Path("out.batch/results.jsonl").read_text().count("\n") == 3


@pytest.mark.long
def test_a_batch_says_what_this_command_paid_and_what_a_limit_leaves_out(write, dataset, cli, serve):
    serve(echo), write(ASK), dataset(questions(5))
    assert "This command" not in cli(*BATCH, "--limit", 3).stderr
    whole = cli(*BATCH)
    assert "5 calls" in whole.stdout and "This command paid for 2 calls" in whole.stderr
    assert "--limit 1 leaves finished rows out of out.jsonl, 4 in all" in cli(*BATCH, "--limit", 1).stderr
    assert "leaves finished rows" not in cli(*BATCH, "--limit", 9).stderr


async def test_rows_that_were_tried_for_free_do_not_pass_for_stopped_runs(write, dataset, serve):
    serve(echo), dataset(questions(2))
    program = "lastOf: [{model: openai/m, input: '${ question }'}, {model: openai/m, input: PROMPT}]"
    write(program.replace("PROMPT", "first"))
    await Batch(plan_of()).execute()
    write(program.replace("PROMPT", "second"))
    assert not (await Batch(dataclasses.replace(plan_of(), is_free=True)).execute()).done
    paying = Batch(plan_of())
    tally = await paying.execute()
    assert (tally.complete, paying.paid.model_calls, tally.commonest_warnings) == (True, 2, [])


async def test_a_service_that_has_answered_one_row_is_waited_for_in_the_next(write, dataset, monkeypatch):
    monkeypatch.setattr("ppdl.models.gateway.FIRST_BACKOFF", 0.001)
    monkeypatch.setattr("ppdl.evaluation.driver.rows_at_once", lambda plan: 1)
    write(ASK), dataset(questions(2))
    with contextlib.ExitStack() as running:
        monkeypatch.setenv("OPENAI_API_KEY", "sk-loopback-0123456789")
        monkeypatch.setenv("OPENAI_API_BASE", running.enter_context(Loopback(echo)).url)
        tally = await Batch(plan_of()).execute(lambda tally: tally.done and running.close())
    [error] = tally.errors
    assert tally.complete and "(tried " in str(error)


async def test_a_first_call_that_is_dropped_in_flight_is_charged_for_its_reply_too():
    purse, sent = Purse(1), asyncio.Event()

    async def fetch():
        sent.set()
        await asyncio.Future()

    request = Request("openai/m", ({"role": "user", "content": ""},), {"max_tokens": 10})
    call = asyncio.create_task(Spending({"openai/m": (0, 1000)}, purse).paid_for(request, fetch))
    await sent.wait()
    call.cancel()
    await asyncio.wait([call])
    assert purse.spent == pytest.approx(0.01)
