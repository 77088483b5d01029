import asyncio
import json
import socket

import pytest

from ppdl.events.types import CallAbandoned, CallRetried, CallStreamed
from ppdl.models.request import ModelError, SetupError
from ppdl.models.services.response import as_response
from tests.loopback import Served

pytestmark = pytest.mark.usefixtures("both_transports")
both_ways = pytest.mark.parametrize("listening", [True, False])


@both_ways
async def test_a_reply_is_streamed_only_to_a_listener(serve, connect, listening):
    server = serve(lambda _: Served("one two three", reasoning="let me see", tool_calls=[("add", {"a": 1})]))
    caller = connect(listening=listening)
    reply = await caller.ask("count up")
    assert (reply.text, reply.reasoning, reply.usage.tokens, reply.usage.cost) == (
        "one two three",
        "let me see",
        5,
        None,
    )
    function = as_response(reply).choices[0].message.tool_calls[0].function
    assert (function.name, json.loads(function.arguments)) == ("add", {"a": 1})
    assert bool(server.requests[0].get("stream")) == listening
    assert "".join(event.text for event in caller.seen(CallStreamed)) == ("one two three" if listening else "")


@both_ways
async def test_a_known_model_has_a_price(serve, connect, listening):
    serve(lambda _: "hello")
    assert (await connect(listening=listening).ask("hi", model="openai/gpt-4o-mini")).usage.cost > 0


async def test_calls_in_flight_are_limited(serve, connect):
    server, caller = serve(lambda _: Served("ok", delay=0.05)), connect(workers=2)
    await asyncio.gather(*(caller.ask("hi") for _ in range(6)))
    assert (server.most_in_flight <= 2, caller.gateway.sent.model_calls) == (True, 6)


async def test_transient_failures_are_retried(serve, connect):
    limited = Served(status=429, headers={"Retry-After": "0.1"})
    answers = iter([limited, Served(status=503), Served("half a", stream_ends="dropped"), "whole"])
    serve(lambda _: next(answers))
    caller = connect()
    assert (await caller.ask("hi")).text == "whole"
    assert len(caller.seen(CallRetried)) == 3
    assert caller.seen(CallRetried)[0].delay == 0.1


@pytest.mark.parametrize(("status", "tries"), [(400, 1), (500, 10)])
async def test_a_failure_says_what_the_server_said(serve, connect, status, tries):
    server = serve(lambda _: Served("out of cheese", status=status))
    with pytest.raises(ModelError, match=f"openai/test at {server.url} [a-z ]+: out of cheese"):
        await connect().ask("hi")
    assert len(server.requests) == tries


@pytest.mark.parametrize(("status", "hint"), [(401, "OPENAI_API_KEY"), (404, "--model")])
async def test_a_wrong_setup_is_tried_once(serve, connect, status, hint):
    server, caller = serve(lambda _: Served("not sk-loopback-0123456789", status=status)), connect()
    for _ in range(2):
        with pytest.raises(SetupError, match=r"not \[hidden\]") as caught:
            await caller.ask("hi")
        assert hint in caught.value.hint
    assert len(server.requests) == 1


@both_ways
@pytest.mark.parametrize(("model", "hint"), [("openai/test", "OPENAI_API_BASE"), ("ollama_chat/test", "ollama serve")])
async def test_an_unreachable_server_fails_at_once(connect, model, hint, listening):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(SetupError, match=f"cannot connect to {model} at {address}") as caught:
            await connect(listening=listening).ask("hi", model=model, api_base=address, api_key="none")
    assert hint in caught.value.hint


async def test_a_missing_key_or_provider_is_named(serve, connect, monkeypatch):
    serve(lambda _: "ok")
    monkeypatch.delenv("OPENAI_API_KEY")
    with pytest.raises(SetupError, match="no API key"):
        await connect().ask("hi")
    with pytest.raises(SetupError, match="no provider"):
        await connect().ask("hi", model="nonsense")


async def test_cancelling_closes_the_stream(serve, connect):
    server, caller = serve(lambda _: Served("on and on", stream_ends="never")), connect()
    call = asyncio.create_task(caller.ask("hi"))
    while not caller.seen(CallStreamed):
        await asyncio.sleep(0.01)
    call.cancel()
    with pytest.raises(asyncio.CancelledError):
        await call
    assert await asyncio.to_thread(server.hung_up.wait, 10)
    assert [event.reason for event in caller.seen(CallAbandoned)] == ["cancelled"]


async def test_a_schema_is_sent_with_an_object_at_its_root(serve, connect):
    server = serve(lambda _: '{"value": [1, 2]}')
    assert (await connect().ask("hi", schema={"type": "array", "items": {"type": "integer"}})).text == "[1, 2]"
    sent = server.requests[0]["response_format"]["json_schema"]
    assert (sent["schema"]["type"], sent["strict"]) == ("object", True)


async def test_a_refused_schema_is_not_sent_again(serve, connect):
    server, caller = serve(lambda body: Served(status=500) if "response_format" in body else "{}"), connect()
    for _ in range(2):
        await caller.ask("hi", schema={"type": "object"})
    assert ["response_format" in body for body in server.requests] == [True, False, False]


@pytest.mark.long
def test_litellm_prints_nothing(serve, write, cli):
    answers = iter([Served(status=503), "first", Served(status=400)])
    serve(lambda _: next(answers))
    program = write("[{model: openai/test, input: a}, {model: openai/test, fallback: second}]")
    done = cli("run", program, "-n", 1, "--json", "--transport", "litellm")
    assert json.loads(done.stdout)["distribution"][0]["value"] == "second"
    assert not [word for word in ("litellm", "unclosed", "warning:", "traceback") if word in done.stderr.lower()]
