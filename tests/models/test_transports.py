"""The direct transport sends what LiteLLM sends, and makes the same of what comes back."""

import dataclasses
import json
import socket
import ssl

import pytest
import trustme

from ppdl.errors import Position
from ppdl.models.endpoints import endpoint_for
from ppdl.models.request import ModelError, Origin, Request
from tests.loopback import Served

TOOL = {"type": "function", "function": {"name": "add", "description": "Adds.", "parameters": {"type": "object"}}}
CALLED = {"id": "call_0", "type": "function", "function": {"name": "add", "arguments": "{}"}}
CONVERSATION = (
    {"role": "system", "content": "Be brief."},
    {"role": "user", "content": "héllo 六"},
    {"role": "assistant", "content": "", "tool_calls": [CALLED]},
    {"role": "tool", "tool_call_id": "call_0", "content": "2"},
)
ORDINARY = {"temperature": 0.5, "top_p": 0.9, "max_tokens": 9, "stop": ["x"], "seed": 1, "presence_penalty": 0.1}
CASES = {
    "ordinary": ("openai/test", ORDINARY, Served("one two", finish_reason="length")),
    "vllm": ("hosted_vllm/org/test", ORDINARY, Served("one two", reasoning="hmm")),
    "priced": ("openai/gpt-4o-mini", {"temperature": None}, Served("one two")),
    "tools": ("openai/test", {"tools": [TOOL]}, Served(tool_calls=[("add", {"a": 1}), ("add", {"a": 2})])),
    "logprobs": ("openai/test", {"logprobs": True, "top_logprobs": 2}, Served(p_true=0.7)),
    "thinking": ("openai/test", {"response_format": {"type": "json_object"}}, Served("<think>so</think>{}")),
    "wrong key": ("openai/test", {}, Served("no", status=401)),
    "no model": ("hosted_vllm/test", {}, Served("which?", status=404)),
    "bad request": ("openai/test", {}, Served("no such thing", status=400)),
    "too long": ("openai/test", {}, Served("This model's maximum context length is 8 tokens.", status=400)),
    "throttled": ("openai/test", {}, Served("slow down", status=429)),
    "broken": ("openai/test", {}, Served("oops", status=503)),
    "slow": ("openai/test", {"timeout": 0.3}, Served(delay=60)),
}


@pytest.fixture
def both(connect, monkeypatch):
    """What each transport makes of one request: a reply, or the kind, message and hint of its failure."""
    monkeypatch.setattr("ppdl.models.gateway.TRIES", 1)

    async def outcome(request, transport, listening):
        gateway = connect(transport=transport, listening=listening).gateway
        try:
            reply = await gateway.ask(request, Origin(0, 0, Position("main.pdl")))
        except ModelError as error:
            return type(error).__name__, str(error), error.hint
        finally:
            await gateway.aclose()
        cost = reply.usage.cost and round(reply.usage.cost, 12)
        return dataclasses.replace(reply, usage=dataclasses.replace(reply.usage, cost=cost))

    async def both(model="openai/test", parameters=None, listening=False):
        request = Request(model, CONVERSATION, parameters or {})
        assert endpoint_for(request, request.parameters)
        return [await outcome(request, transport, listening) for transport in ("auto", "litellm")]

    return both


@pytest.mark.parametrize("listening", [True, False], ids=["streamed", "whole"])
@pytest.mark.parametrize("case", CASES)
async def test_the_same_request_and_the_same_outcome(serve, both, monkeypatch, case, listening):
    model, parameters, served = CASES[case]
    server = serve(lambda body: served)
    monkeypatch.setenv("HOSTED_VLLM_API_BASE", server.url)
    direct, through_litellm = await both(model, parameters, listening)
    assert direct == through_litellm
    assert server.requests[0] == server.requests[-1] and server.heads[0] == server.heads[-1]


@pytest.mark.parametrize("bypassed", [False, True])
async def test_the_same_proxy_settings(serve, both, monkeypatch, bypassed):
    proxy = serve(lambda body: "by proxy")
    server = serve(lambda body: "straight")
    monkeypatch.setenv("HTTP_PROXY", proxy.url.removesuffix("/v1"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1" if bypassed else "")
    assert [reply.text for reply in await both()] == ["straight" if bypassed else "by proxy"] * 2
    assert {address for address, _ in proxy.heads + server.heads} == {f"{server.url}/chat/completions"}


@pytest.mark.parametrize("setting", ["none", "SSL_CERT_FILE", "SSL_VERIFY", "off"])
async def test_the_same_certificate_settings(serve, both, monkeypatch, tmp_path, setting):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    serve(lambda body: "secure", tls)
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    if setting != "none":
        monkeypatch.setenv(
            *(("SSL_VERIFY", "False") if setting == "off" else (setting, str(tmp_path / "authority.pem")))
        )
    direct, through_litellm = await both()
    assert direct == through_litellm
    assert "is not trusted" in direct[1] if setting == "none" else direct.text == "secure"


async def test_the_same_message_for_a_server_that_is_not_there(both):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        direct, through_litellm = await both(
            parameters={"api_base": f"http://127.0.0.1:{deaf.getsockname()[1]}", "api_key": "k"}
        )
    assert direct == through_litellm and "cannot connect" in direct[1]


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("anthropic/test", {}),
        ("openai/o3-mini", {}),
        ("openai/test", {"api_base": None}),
        ("openai/test", {"api_base": "https://api.openai.com/v1"}),
        ("openai/test", {"extra_headers": {"a": "b"}}),
        ("hosted_vllm/test", {"tools": [TOOL]}),
    ],
)
def test_anything_out_of_the_ordinary_is_left_to_litellm(model, parameters):
    parameters = {"api_base": "http://127.0.0.1:1/v1", "api_key": "k", **parameters}
    assert endpoint_for(Request(model, CONVERSATION, parameters), parameters) is None


@pytest.mark.parametrize("transport", ["auto", "litellm"])
def test_the_option_decides_whether_litellm_is_loaded(serve, write, cli, transport):
    serve(lambda body: "hello")
    program = write(
        "[{model: openai/test, input: hi, def: a}, {code: 'import sys; result = a and \"litellm\" in sys.modules'}]"
    )
    report = json.loads(cli("run", program, "--transport", transport, "--json").stdout)
    assert report["distribution"][0]["value"] == (transport == "litellm")
