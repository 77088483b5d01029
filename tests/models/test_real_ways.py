"""What real services send, as their documentation and bug reports show it: on both transports, streamed or not."""

import json
import time
from pathlib import Path

import pytest

from ppdl.events.log import LogWriter
from ppdl.events.types import CallRetried
from ppdl.models.request import ModelError, SetupError
from ppdl.models.services.failures import Throttled
from ppdl.models.services.response import as_response
from tests.loopback import Served

both_ways = pytest.mark.parametrize("listening", [True, False], ids=["streamed", "whole"])
COMPATIBLE = ["openai/m", "hosted_vllm/m", "openrouter/a/m", "deepseek/m", "groq/m"]
CALL = {"id": "call_1", "type": "function", "function": {"name": "search", "arguments": '{"topic": "Paris"}'}}


@pytest.fixture
def service(serve, monkeypatch, both_transports):
    """Gives these answers in turn, and then "ok", at every provider's address."""

    def service(*answers):
        coming = list(answers)
        server = serve(coming[0] if coming and callable(coming[0]) else lambda body: coming.pop(0) if coming else "ok")
        for name in ("HOSTED_VLLM", "OPENROUTER", "DEEPSEEK", "GROQ", "ANTHROPIC", "GEMINI"):
            address = server.url.removesuffix("/v1") if name in ("ANTHROPIC", "GEMINI") else server.url
            monkeypatch.setenv(f"{name}_API_BASE", address)
            monkeypatch.setenv(f"{name}_API_KEY", "sk-loopback-0123456789")
        return server

    return service


@both_ways
@pytest.mark.parametrize("model", COMPATIBLE)
@pytest.mark.parametrize(
    "broken",
    [
        Served("The answer is 1", finish_reason="error", choice={"error": {"code": 502, "message": "Disconnected"}}),
        *(
            Served("The answer is 1", finish_reason=why)
            for why in ("abort", "insufficient_system_resource", "time_limit")
        ),
    ],
    ids=lambda served: served.finish_reason,
)
async def test_a_reply_that_was_broken_off_is_retried(service, connect, model, broken, listening):
    service(broken)
    assert (await connect(listening=listening).ask("hi", model=model)).text == "ok"


@both_ways
@pytest.mark.parametrize("model", COMPATIBLE)
@pytest.mark.parametrize(
    ("served", "said"),
    [
        (Served("The answer is 1", finish_reason="content_filter"), "stopped by a filter"),
        (Served(message={"refusal": "I cannot assist."}), "refused to answer: I cannot assist."),
    ],
)
async def test_a_filter_or_a_refusal_fails_with_its_reason_and_is_counted(
    service, connect, model, served, said, listening
):
    service(served)
    caller = connect(listening=listening)
    with pytest.raises(ModelError, match=said):
        await caller.ask("hi", model=model)
    assert caller.gateway.sent.model_calls == 1


@both_ways
@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("Maybe 3? No.\n</think>\n\n4", "4"),
        ("\n<think>Maybe 3</think>\n4", "4"),
        ("<think>Maybe 3</think>\n\n4", "4"),
        ("<think>Maybe 3", ""),
        ("<|channel|>analysis<|message|>Maybe 3<|end|><|start|>assistant<|channel|>final<|message|>4", "4"),
        ([{"type": "thinking", "thinking": [{"type": "text", "text": "Maybe 3"}]}, {"type": "text", "text": "4"}], "4"),
        ("End it with `</think>`.", "End it with `</think>`."),
        ("Write <think>so</think> there.", "Write <think>so</think> there."),
    ],
)
async def test_thoughts_never_reach_the_answer(service, connect, content, text, listening):
    service(Served(message={"content": content}))
    reply = await connect(listening=listening).ask("hi")
    assert (reply.text, "Maybe 3" in reply.reasoning) == (text, content != text)


@both_ways
async def test_the_response_is_whole(service, connect, listening):
    service()
    caller = connect(listening=listening)
    one, three = as_response(await caller.ask("a b c")), as_response(await caller.ask("hi", n=3))
    assert (one.id, one.usage.prompt_tokens, [choice.message.content for choice in three.choices]) == (
        "loopback",
        3,
        ["ok"] * 3,
    )


@both_ways
async def test_cached_tokens_are_counted_and_cost_less(service, connect, listening):
    service(Served("ok", cached=0), Served("ok", cached=900))
    caller = connect(listening=listening)
    fresh, cached = [(await caller.ask("word " * 1000, model="openai/gpt-4o-mini")).usage for _ in range(2)]
    assert (fresh.cached_tokens, caller.gateway.sent.to_json()["cached_tokens"]) == (0, 900)
    assert fresh.cost - cached.cost == pytest.approx(900 * 0.075e-6)


def error(status, message, headers=None, **fields):
    return Served(status=status, headers=headers or {}, body={"error": {"message": message, **fields}})


def gemini_limit(quota, message="limit: 10."):
    details = [{"violations": [{"quotaId": f"GenerateRequests{quota}PerProject"}]}, {"retryDelay": "7s"}]
    return error(429, f"You exceeded your current quota. {message}", details=details)


WAITS = [
    ("openai/m", error(429, "Slow down", {"retry-after-ms": "2500", "Retry-After": "3"}), 2.5),
    ("openai/m", error(429, "Rate limit reached. Please try again in 1m2.5s.", code="rate_limit_exceeded"), 62.5),
    ("openai/m", error(429, "Exceeded token rate limit. Please retry after 6 seconds."), 6),
    ("openai/m", gemini_limit("PerMinute"), 7),
    ("gemini/m", gemini_limit("PerMinute"), 7),
    ("anthropic/m", error(429, "Rate limited", {"retry-after": "200"}), 200),
    ("openrouter/a/m", error(402, "Wait for requests in flight.", {"Retry-After": "4"}), 4),
    ("groq/m", error(429, "Rate limit on tokens per day (TPD). Please try again in 250ms."), 0.25),
    ("groq/m", error(498, "Flex tier capacity exceeded"), 0),
]
FINAL = [
    ("openai/m", error(429, "You exceeded your current quota", code="insufficient_quota"), "no credit"),
    ("openai/m", error(429, "Slow down", {"Retry-After": "86400"}), "1440 minutes"),
    ("gemini/m", gemini_limit("PerDay"), "no quota"),
    ("gemini/m", gemini_limit("PerMinute", "limit: 0"), "no quota"),
    ("gemini/m", error(400, "API key not valid. Please pass a valid API key."), "refused the API key"),
    ("anthropic/m", error(400, "Your credit balance is too low to access the Anthropic API."), "no credit"),
    ("openrouter/a/m", error(402, "Insufficient credits"), "no credit"),
    ("openrouter/a/m", error(403, "Key limit exceeded"), "no credit"),
    ("deepseek/m", error(402, "Insufficient Balance"), "no credit"),
    ("groq/m", error(400, "Spend limit reached", code="blocked_api_access"), "no credit"),
    (
        "openai/m",
        Served(status=403, body={"errors": [{"code": "token_quota_reached", "message": "Rejected"}]}),
        "no quota",
    ),
]
ONE_CALL = [
    (
        "openrouter/a/m",
        error(403, "Your input was flagged.", metadata={"reasons": ["violence"]}),
        "refused this prompt",
    ),
    ("openai/m", error(400, "The response was filtered", code="content_filter"), "refused this prompt"),
    ("deepseek/m", error(400, "Content Exists Risk"), "refused this prompt"),
    ("groq/m", error(413, "Request too large for model `m` on tokens per minute (TPM)"), "too long"),
    ("openai/m", error(429, "Request too large for m on tokens per min (TPM)"), "too long"),
]


@both_ways
@pytest.mark.parametrize(("model", "served", "seconds"), WAITS)
async def test_a_passing_limit_is_waited_out_for_as_long_as_it_says(
    service, connect, monkeypatch, model, served, seconds, listening
):
    service(served)
    caller, failures = connect(listening=listening), []

    async def once(gateway, request, call):
        try:
            await gateway._send(request, call)
        except Throttled as failure:
            failures.append(failure.retry_after)
            raise

    monkeypatch.setattr("ppdl.models.gateway.Gateway._with_retries", once)
    with pytest.raises(Throttled):
        await caller.ask("hi", model=model)
    assert failures == [seconds]


async def test_openrouter_names_the_moment(service, connect):
    reset = int(1000 * (time.time() + 3600))
    service(error(429, "Rate limit exceeded", metadata={"headers": {"X-RateLimit-Reset": str(reset)}}))
    with pytest.raises(SetupError, match="wait of 60 minutes"):
        await connect().ask("hi", model="openrouter/a/m")


@both_ways
@pytest.mark.parametrize(("model", "served", "said"), FINAL + ONE_CALL)
async def test_an_empty_account_ends_all_calls_and_a_refused_prompt_only_its_own(
    service, connect, model, served, said, listening
):
    server = service(served)
    with pytest.raises(ModelError, match=said) as failure:
        await connect(listening=listening).ask("hi", model=model, schema={"type": "object"})
    assert (isinstance(failure.value, SetupError), len(server.requests)) == ((model, served, said) in FINAL, 1)


@pytest.mark.parametrize(
    "answers",
    [
        ["{}", Served("oops", status=500)],
        [error(500, "The server had an error.", type="server_error")],
        [error(400, "Failed to generate JSON.", code="json_validate_failed")],
    ],
)
async def test_a_passing_fault_is_no_refusal_of_the_schema(service, connect, answers):
    server, caller = service(*answers), connect()
    for _ in range(3):
        await caller.ask("hi", schema={"type": "object"})
    assert ["response_format" in body for body in server.requests] == [True] * 4


async def test_one_refused_schema_does_not_cost_another_that_was_accepted(service, connect):
    server, caller = service(lambda body: Served(status=400) if "odd" in json.dumps(body) else "{}"), connect()
    for title in ("plain", "odd", "plain"):
        await caller.ask("hi", schema={"type": "object", "title": title})
    assert ["response_format" in body for body in server.requests] == [True, True, False, True]


async def test_a_service_that_refuses_to_stream_is_asked_plainly(service, connect):
    refusal = error(400, "Your organization must be verified to stream this model.", param="stream")
    server, caller = service(lambda body: refusal if body.get("stream") else "ok"), connect()
    assert [(await caller.ask("hi")).text for _ in range(2)] == ["ok", "ok"]
    assert [bool(body.get("stream")) for body in server.requests] == [True, False, False]


async def test_a_service_whose_streams_all_break_is_asked_plainly(service, connect):
    service(lambda body: Served("ok", stream_ends="early"))
    caller = connect()
    assert (await caller.ask("hi")).text == "ok" and len(caller.seen(CallRetried)) == 6


async def test_a_reply_that_repeats_itself_can_be_watched(service, connect):
    service("again" + " again" * 300)
    assert (await connect().ask("hi")).text.count("again") == 301


@both_ways
@pytest.mark.parametrize("index", [{}, {"index": 0}])
async def test_a_new_id_starts_a_new_tool_call(service, connect, listening, index):
    calls = [CALL, {**CALL, "id": "call_2"}]
    service(Served(message={"tool_calls": [{**call, **index} for call in calls]}, finish_reason="tool_calls"))
    assert list((await connect(listening=listening).ask("hi")).tool_calls) == calls


TOOL_LOOP = """
    - Look up Paris.
    - {model: MODEL, modelResponse: r, parameters: {tools: [{type: function, function: {name: search, parameters: {type: object}}}]}}
    - for: {c: "${ stdlib.get_tool_calls(r) }"}
      repeat: {role: tool, tool_call_id: "${ c.id }", content: found}
    - factor: ${ -9 * pdl_particle_id }
    - {model: MODEL, parameters: {temperature: "${ warmth }"}}
"""  # noqa: E501


@both_ways
@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("deepseek/m", {"reasoning_content": "KEEP", "tool_calls": [CALL]}),
        ("openai/m", {"reasoning_content": "KEEP", "tool_calls": [CALL]}),
        ("openai/m", {"tool_calls": [{**CALL, "extra_content": {"google": {"thought_signature": "KEEP"}}}]}),
        (
            "openrouter/a/m",
            {"tool_calls": [CALL], "reasoning_details": [{"type": "reasoning.encrypted", "data": "KEEP"}]},
        ),
        ("anthropic/m", {"tool_calls": [CALL], "thinking_blocks": [{"thinking": "So I search.", "signature": "KEEP"}]}),
    ],
)
def test_reasoning_goes_back_with_a_tool_call_through_copies_logs_and_reuse(service, run, model, message, listening):
    server = service(lambda body: "ok" if body["messages"][1:] else Served(message=message, finish_reason="tool_calls"))
    options = {"algorithm": "smc", "particles": 2}
    log = LogWriter(Path("a.jsonl"), pytest.fail) if listening else None
    assert run(TOOL_LOOP.replace("MODEL", model), data={"warmth": 1}, listener=log, **options).best == "ok"
    if log:
        log.close()
        assert (
            run(TOOL_LOOP.replace("MODEL", model), data={"warmth": 0.5}, reuse="a.jsonl", **options).reused.model_calls
            == 2
        )
    sent = [json.dumps(body) for body in server.requests[2:]]
    assert len(sent) == (4 if log else 2) and all("KEEP" in text for text in sent)
    assert "anthropic" not in model or all(text.count("So I search.") == 1 for text in sent)


@pytest.mark.parametrize(
    ("model", "particles", "marks"), [("anthropic/m", 3, 3), ("anthropic/m", 1, 0), ("openai/m", 3, 0)]
)
def test_a_prefix_that_particles_share_is_marked_where_that_is_needed(service, run, model, particles, marks):
    server = service(lambda body: Served("ok", delay=0.1))
    run(f"{{model: {model}, input: {'word ' * 1000}}}", particles=particles)
    assert sum("cache_control" in json.dumps(body) for body in server.requests) == marks
    assert server.most_in_flight == (2 if marks else particles)
