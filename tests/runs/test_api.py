import concurrent.futures
import threading
import time

import pytest

import ppdl
from ppdl.events import types
from ppdl.events.log import read_log
from ppdl.runs.summary import SUMMARISED
from tests.conftest import TESTS
from tests.loopback import Served


async def test_run_works_where_an_event_loop_is_running_as_in_a_notebook(write):
    path = write("${ x + 1 }")
    assert ppdl.run(path, data={"x": 1}).best == (await ppdl.run_async(path, data={"x": 1})).best == 2


def test_an_unseeded_run_reports_a_seed_that_repeats_it(run):
    first = run("${ pdl_rng.random() }", seed=None)
    assert run("${ pdl_rng.random() }", seed=first.seed).best == first.best


def test_a_listener_hears_the_whole_run_in_order(run):
    events = []
    run(
        '[{def: x, data: 1}, {factor: -1}, {code: "result = pdl_rng.random()"}]',
        algorithm="smc",
        listener=events.append,
    )
    assert [type(event).__name__ for event in events] == [
        *("RunStarted", "VariableDefined", "BlockEntered", "FactorScored", "BlockEntered", "ParticleWaiting"),
        *("Resampled", "ParticleFinished", "RunFinished"),
    ]


@pytest.mark.parametrize("is_waited_for", [False, True])
async def test_a_run_with_no_listener_builds_no_events_but_those_that_could_rescue_it(monkeypatch, is_waited_for):
    def refuse(self, **fields):
        raise AssertionError("an event was built")

    for kind in vars(types).values():
        if isinstance(kind, type) and issubclass(kind, types.Event) and not (is_waited_for and kind in SUMMARISED):
            monkeypatch.setattr(kind, "__init__", refuse)
    walk, data = TESTS.parent / "benchmarks" / "workloads" / "walk.pdl", {"steps": 3}
    report = ppdl.run(walk, data=data) if is_waited_for else await ppdl.run_async(walk, data=data)
    assert report.status == "finished"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("secret", "e1ephant!"),
        ("password", "xkqjzvbwrt"),
        ("key", "sk-0123456789"),
        ("token", "ghp_0123456789abcdefghij"),
        ("STRIPE_KEY", "rk0123456789abcdefghij"),
    ],
)
def test_a_credential_in_a_result_reaches_the_caller_but_is_not_printed(run, name, value):
    report = run(f"${{ {name} }}", data={name: value})
    assert report.best == value and value not in f"{report} {report.to_json()}"
    assert [warning[:20] for warning in report.warnings] == ["A result holds a key"]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("password", "postgres"),
        ("secret", "Elephant"),
        ("key", "invoices/2026/03/inv-000123.pdf"),
        ("order_key", "0b9e6f2a-52c1-4c0e-9d55-1f0d7a3c9b11"),
        ("SSH_KEY", "/home/someone/.ssh/id_ed25519"),
    ],
)
def test_a_result_is_not_garbled_for_what_may_be_no_key(run, name, value):
    events = []
    report = run(f"It is ${{ {name} }}", data={name: value}, listener=events.append)
    assert (report.to_json()["distribution"][0]["value"], report.warnings) == (f"It is {value}", ())
    assert events[0].settings.data == {name: "[hidden]"}


def test_the_settings_file_gives_defaults_that_arguments_override(write):
    write("algo: maj\nnum-particles: 3\ndata: {x: 1}", "main.run.yaml")
    report = ppdl.run(write("${ x }"), particles=2)
    assert (report.algorithm, report.particles, report.best) == ("maj", 2, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [("sead: 1", 'unknown setting "sead"'), ("seed: x", "seed must be a whole number"), ("algo: smx", '"smc"')],
)
def test_a_mistake_in_the_settings_file_is_named(write, text, message):
    write(text, "main.run.yaml")
    with pytest.raises(ppdl.PdlError, match=f"(?s)main.run.yaml:1:.*{message}"):
        ppdl.run(write("a"))


@pytest.mark.parametrize(("name", "meant"), [("algo", "algorithm"), ("n", "particles"), ("sead", "seed")])
def test_an_unknown_setting_is_named(write, name, meant):
    with pytest.raises(ppdl.PdlError, match=f'(?s)unknown setting "{name}".*did you mean "{meant}"'):
        ppdl.run(write("a"), **{name: 1})


HANG_UNLESS_FIRST = "code: result = pdl_particle_id and never.wait(60)"


@pytest.fixture
def never():
    event = threading.Event()
    yield {"never": event}
    event.set()


def test_a_timeout_reports_what_finished_as_partial(run, never):
    report = run(HANG_UNLESS_FIRST, particles=3, timeout=2, data=never)
    assert (report.status, report.partial, report.log_evidence, report.best) == ("budget", True, None, 0)


def test_stop_when_ends_the_run_with_the_first_result_that_meets_it(run, never):
    report = run(HANG_UNLESS_FIRST, particles=3, stop_when="result == 0", data=never)
    assert (report.status, report.reading, report.best) == ("solved", "solution", 0)


def test_no_call_starts_once_the_token_budget_is_spent(run, serve):
    server = serve(lambda body: "a reply")
    report = run("[Go., {repeat: {model: openai/test}}]", token_budget=1)
    assert (report.status, len(server.requests)) == ("budget", 1)


def test_calls_that_are_cancelled_in_flight_are_counted_in_a_warning(run, serve):
    delays = iter([60, 60, 0])
    serve(lambda body: Served("a reply", delay=next(delays)))
    report = run("{model: openai/test, input: hi}", particles=3, stop_when="true")
    assert report.usage.model_calls == 1
    assert report.warnings == ("2 calls were cancelled in flight. The provider may bill more than is counted here.",)


def test_keys_reach_neither_the_log_nor_the_output(cli, write, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-from-the-environment")
    program = """
        - {def: a, code: 'import os; result = os.environ["OPENAI_API_KEY"]; print(result)'}
        - {model: m, input: "${ api_key }", parameters: {api_key: sk-in-the-program, mock_response: ok}}
        - ${ [a, api_key] }
    """
    done = cli("run", write(program), "-d", "api_key: sk-in-the-data", "--log", "run.jsonl")
    assert done.returncode == 0
    assert "sk-" not in done.stdout + done.stderr + repr(read_log("run.jsonl"))


def test_results_come_back_as_the_objects_they_are_while_keys_are_being_hidden(run, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-from-the-environment")
    counts, loop = run(
        """
        code: |
          import collections
          loop = []
          loop.append(loop)
          result = collections.Counter("aab"), loop
    """,
        listener=lambda event: None,
    ).best
    assert counts.most_common(1) == [("a", 2)]
    assert loop[0] is loop


def test_a_key_under_any_name_is_hidden_if_the_program_passes_it_as_one(run):
    events = []
    program = '{model: m, input: hi, parameters: {api_key: "${ mine }", mock_response: ok}}'
    assert run(program, data={"mine": "opensesame", "other": "plain words"}, listener=events.append).best == "ok"
    assert "opensesame" not in repr(events)
    assert "plain words" in repr(events)


def test_the_runs_thread_has_gone_when_the_report_is_there(run, monkeypatch):
    """One that lingered would hold the solution's variables at exit, and so keep its files open."""
    set_result = concurrent.futures.Future.set_result

    def set_and_linger(future, result):
        set_result(future, result)
        time.sleep(0.2)

    monkeypatch.setattr(concurrent.futures.Future, "set_result", set_and_linger)
    before = set(threading.enumerate())
    run("hello", stop_when="result")
    assert [thread for thread in set(threading.enumerate()) - before if thread.name == "ppdl-run"] == []
