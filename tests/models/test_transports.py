"""The direct transport sends what LiteLLM sends, and makes the same of what comes back."""

import asyncio
import dataclasses
import json
import socket
import ssl

import pytest
import trustme

from ppdl.errors import Position
from ppdl.events.types import Reply
from ppdl.models.request import ModelError, Origin, Request
from ppdl.models.services.endpoints import endpoint_for
from ppdl.models.transport.litellm_import import load_litellm
from ppdl.report import Usage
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


@pytest.fixture
def secure_server(serve, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    return serve(lambda body: "secure", tls)


@pytest.mark.parametrize("setting", ["none", "SSL_CERT_FILE", "SSL_VERIFY", "off"])
async def test_the_same_certificate_settings(secure_server, both, monkeypatch, tmp_path, setting):
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    if setting != "none":
        monkeypatch.setenv(
            *(("SSL_VERIFY", "False") if setting == "off" else (setting, str(tmp_path / "authority.pem")))
        )
    direct, through_litellm = await both()
    assert direct == through_litellm
    assert "is not trusted" in direct[1] if setting == "none" else direct.text == "secure"


@pytest.mark.parametrize("is_trusted", [True, False])
def test_a_blocks_own_aiohttp_checks_certificates_as_it_would_without_us(
    secure_server, serve, cli, write, monkeypatch, tmp_path, is_trusted
):
    serve(lambda body: "ok")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / ("authority.pem" if is_trusted else "other.pem")))
    program = f"""
        lastOf:
        - {{model: openai/test, input: hi, def: reply}}
        - code: |
            assert reply
            import aiohttp, asyncio, ssl
            async def fetch():
                async with aiohttp.request("POST", "{secure_server.url}/chat/completions", json=BODY) as response:
                    return response.status, ssl.create_default_context().cert_store_stats()["x509_ca"]
            result = asyncio.run(fetch())
    """.replace("BODY", '{"model": "test", "messages": []}')
    report = json.loads(cli("run", write(program), "-n", 1, "--json").stdout)
    if is_trusted:
        assert report["distribution"][0]["value"] == [200, 1]
    else:
        assert "CERTIFICATE_VERIFY_FAILED" in report["errors"][0]["message"] and not secure_server.requests


@pytest.mark.parametrize("change", ["gone", "other arguments"])
async def test_a_stream_still_arrives_if_litellms_private_parts_change(serve, connect, monkeypatch, change):
    litellm = await load_litellm()
    real = litellm.acompletion

    class Stream:
        def __init__(self, inner):
            self.aclose, self._inner = inner.aclose, inner
            if change != "gone":
                self.chunk_creator = lambda first, second: second

        async def __aiter__(self):
            async for chunk in self._inner:
                yield chunk if change == "gone" else self.chunk_creator(1, second=chunk)

    async def changed(**arguments):
        return Stream(await real(**arguments))

    monkeypatch.setattr(litellm, "acompletion", changed)
    server = serve(lambda body: "one two")
    reply = await connect(transport="litellm").ask("hi")
    assert (reply.text, [request["stream"] for request in server.requests]) == ("one two", [True])


async def test_the_first_of_many_calls_is_on_its_way_before_the_last_is_prepared(serve, connect, monkeypatch):
    steps = []

    async def send(endpoint, request, parameters, call):
        steps.append("prepared")
        await asyncio.sleep(0)  # aiohttp writes in a task of its own
        steps.append("sent")
        return Reply("", Usage(1))

    serve(lambda body: "")
    monkeypatch.setattr("ppdl.models.transport.client.complete_directly", send)
    caller = connect()
    await asyncio.gather(*(caller.ask("hi", particle=particle) for particle in range(8)))
    assert steps.index("sent") <= 2 and len(steps) == 16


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
@pytest.mark.long
def test_the_option_decides_whether_litellm_is_loaded(serve, write, cli, transport):
    serve(lambda body: "hello")
    program = write(
        "[{model: openai/test, input: hi, def: a}, {code: 'import sys; result = a and \"litellm\" in sys.modules'}]"
    )
    report = json.loads(cli("run", program, "--transport", transport, "--json").stdout)
    assert report["distribution"][0]["value"] == (transport == "litellm")


async def test_litellm_has_its_list_of_anthropics_headers_before_it_could_download_one():
    await load_litellm()
    from litellm.anthropic_beta_headers_manager import loaded_beta_headers_config

    assert loaded_beta_headers_config()
