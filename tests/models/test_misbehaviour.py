"""Services that throttle, fail, stall and cut replies short, in three wire formats."""

import asyncio
import itertools
import random
from types import SimpleNamespace

import pytest

from ppdl.events.types import CallRetried, CallStreamed
from ppdl.models.services.failures import Throttled
from ppdl.models.transport import throttle as throttling
from ppdl.models.transport.throttle import Throttle
from tests.loopback import Served

pytestmark = pytest.mark.usefixtures("both_transports")
FAULTS = {
    "throttled": Served(status=429, headers={"Retry-After": "0.01"}),
    "overloaded": Served(status=503),
    "dropped": Served("half", stream_ends="dropped"),
    "ended early": Served("half", stream_ends="early"),
    "stalled": Served("half", stream_ends="never"),
}
every_format = pytest.mark.parametrize("model", ["openai/test", "anthropic/test", "ollama_chat/test"])


@pytest.fixture
def provider(serve, monkeypatch):
    def provider(answer):
        server = serve(answer)
        monkeypatch.setenv("ANTHROPIC_API_KEY", "sk-loopback-0123456789")
        for name in ("ANTHROPIC_API_BASE", "OLLAMA_API_BASE"):
            monkeypatch.setenv(name, server.url.removesuffix("/v1"))
        return server

    return provider


@every_format
@pytest.mark.parametrize("listening", [True, False])
async def test_usage_is_what_the_server_counted(provider, connect, model, listening):
    provider(lambda body: "one two three")
    caller = connect(listening=listening)
    reply = await caller.ask("hi", model=model)
    assert (reply.text, caller.gateway.sent.prompt_tokens, caller.gateway.sent.completion_tokens) == (
        "one two three",
        1,
        3,
    )


@every_format
@pytest.mark.parametrize("fault", FAULTS)
async def test_a_fault_is_retried_and_leaves_no_text_behind(provider, connect, model, fault):
    answers = itertools.chain([FAULTS[fault]], itertools.repeat("the whole reply"))
    provider(lambda body: next(answers))
    caller = connect()

    reply = await caller.ask("hi", model=model, timeout=1)

    last_retry = max(index for index, event in enumerate(caller.events) if isinstance(event, CallRetried))
    streamed = "".join(event.text for event in caller.events[last_retry:] if isinstance(event, CallStreamed))
    assert reply.text == streamed == "the whole reply"


@every_format
@pytest.mark.long
def test_with_faults_on_30_percent_of_calls_40_particles_all_finish(provider, run, monkeypatch, model):
    monkeypatch.setattr("ppdl.models.gateway.FIRST_BACKOFF", 0.001)
    rng = random.Random(1)
    server = provider(lambda body: rng.choice(list(FAULTS.values())) if rng.random() < 0.3 else "the whole reply")

    report = run(
        f"{{model: {model}, input: hi, parameters: {{timeout: 2}}}}", particles=40, listener=lambda event: None
    )

    assert [(answer.value, answer.count) for answer in report.distribution] == [("the whole reply", 40)]
    assert (report.partial, report.usage.model_calls) == (False, 40)
    assert len(server.requests) > 45


async def test_concurrency_halves_once_for_a_burst_of_throttling_and_recovers():
    throttle, running, peaks = Throttle(8), set(), []

    async def call(throttled):
        async with throttle.place():
            running.add(asyncio.current_task())
            await asyncio.sleep(0)
            peaks.append(len(running))
            running.remove(asyncio.current_task())
            if throttled:
                raise Throttled("slow down")

    await asyncio.gather(*(call(True) for _ in range(8)), return_exceptions=True)
    peaks.clear()
    await asyncio.gather(*(call(False) for _ in range(100)))

    assert (peaks[0], max(peaks)) == (4, 8)


async def test_a_limit_grows_back_in_a_quiet_time_but_only_after_a_reply(monkeypatch):
    now, throttle = [0], Throttle(8)
    monkeypatch.setattr(throttling, "time", SimpleNamespace(monotonic=lambda: now[0]))

    async def limit_after(seconds):
        now[0] += seconds
        async with throttle.place():
            return throttle.limit

    with pytest.raises(Throttled):
        async with throttle.place():
            raise Throttled("slow down")
    assert [await limit_after(seconds) for seconds in (60, 0, 10**6)] == [1, 2, 8]


def test_a_fallback_for_a_wrong_key_comes_with_a_warning(serve, run):
    serve(lambda body: Served("bad key", status=401))
    report = run("{model: openai/test, input: hi, fallback: a guess}", particles=3)
    assert (report.best, len(report.warnings)) == ("a guess", 1)
    assert "refused the API key" in report.warnings[0]


def test_a_conversation_that_is_too_long_ends_only_its_particle(serve, run):
    too_long = Served("This model's maximum context length is 8 tokens.", status=400)
    serve(lambda body: too_long if body["messages"][0]["content"] == "0" else "fine")
    report = run('{model: openai/test, input: "${ pdl_particle_id }"}', particles=3)
    assert (report.distribution[0].count, report.partial, report.log_evidence) == (2, True, None)
    assert "too long" in report.errors[0].problem.message


@pytest.mark.parametrize("listener", [None, lambda event: None], ids=["whole", "streamed"])
@pytest.mark.parametrize(
    ("served", "warning"), [(Served("half a", finish_reason="length"), "cut off"), (Served(), "empty")]
)
def test_a_truncated_or_empty_reply_is_kept_and_warned_of(serve, run, listener, served, warning):
    server = serve(lambda body: served)
    report = run("{model: openai/test, input: hi}", listener=listener)
    assert (report.best, len(server.requests)) == (served.text, 1)
    assert [warning in text for text in report.warnings] == [True]


@every_format
async def test_silence_in_the_middle_of_a_reply_needs_no_timeout_parameter(provider, connect, monkeypatch, model):
    monkeypatch.setattr("ppdl.models.services.stalls.STALL_SECONDS", 0.3)
    answers = itertools.chain([FAULTS["stalled"]], itertools.repeat("the whole reply"))
    provider(lambda body: next(answers))
    caller = connect()
    assert (await caller.ask("hi", model=model)).text == "the whole reply"
    assert "stalled" in caller.seen(CallRetried)[0].reason


async def test_a_server_that_throttles_gets_fewer_calls_at_once(serve, connect):
    answers = itertools.chain([Served(status=429, delay=1)] * 8, itertools.repeat(Served("ok", delay=0.3)))
    at_once = []
    server = serve(lambda body: at_once.append(server.in_flight) or next(answers))
    caller = connect(workers=8)
    await asyncio.gather(*(caller.ask("hi") for _ in range(8)))
    assert max(at_once[:8]) == 8
    assert max(at_once[8:]) <= 5


@pytest.mark.parametrize(
    ("model", "status", "fix"),
    [
        ("anthropic/test", 401, "ANTHROPIC_API_KEY"),
        ("anthropic/test", 404, "--model"),
        ("ollama_chat/test", 404, "ollama pull test"),
    ],
)
@pytest.mark.parametrize("listener", [None, lambda event: None], ids=["whole", "streamed"])
def test_a_wrong_setup_ends_the_run_at_the_first_call_and_names_the_fix(provider, run, listener, model, status, fix):
    server = provider(lambda body: Served("no sk-loopback-0123456789", status=status))
    report = run(f"{{model: {model}, input: hi}}", particles=10, workers=1, listener=listener)
    (failure,) = report.errors
    assert (report.status, len(server.requests)) == ("failed", 1)
    assert fix in failure.problem.hint
    assert "sk-loopback" not in repr(report)
