"""What a request gives a program, what comes back, and what a stranger cannot get."""

import json
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.serving.conftest import CHAT, MESSAGES, PATHS, RESPONSES, body_for, serving

KEY = "sk-of-the-server-0123456789"
PROGRAMS = {
    "echo.pdl": "${ question }",
    "given.pdl": "data: ['${ question }', '${ messages }', '${ tools }', '${ parameters }']",
    "split.pdl": """
        - model: scripted/m.yaml
          input: ${ question }
        - factor: ${ -1 if pdl_particle_id else 0 }
        - ${ 'rest' if pdl_particle_id else 'first' }
    """,
    "m.yaml": "rules: [{replies: [one two three]}]",
    "caller.pdl": """
        data:
          role: assistant
          tool_calls:
          - id: call_${ pdl_particle_id }
            function: {name: "${ 'look' if pdl_particle_id else 'leap' }", arguments: {at: "${ question }"}}
    """,
    "fails.pdl": "code: result = open('/no/such/folder/' + question).read()",
    "ruled_out.pdl": "[{factor: '${ -inf }'}, '${ question }']",
    "leaks.pdl": """
        code: |
          import os
          result = [os.environ["OPENAI_API_KEY"], str(pdl_folder / "a.txt"), question]
    """,
    "absorbs.pdl": "{code: 'result = open(\"/no/such/folder\")', fallback: '${ question }'}",
    "counts.pdl": "${ question }",
    "counts.run.yaml": "merge: number",
}
TOOL = {"type": "function", "function": {"name": "look", "parameters": {"type": "object"}}}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    options = "-n", 4, "--algo", "is", "--allow-host", "agents.test", "--allow-origin", "http://chat.test"
    with serving(tmp_path_factory.mktemp("served"), PROGRAMS, *options, OPENAI_API_KEY=KEY) as server:
        yield server


def whole_of(response, path, stream):
    """The text, the usage and our field."""
    assert response.status == 200
    parts = response.events if stream else [response.json]
    if path == CHAT:
        text = parts[0]["choices"][0]["delta" if stream else "message"]["content"]
        return text, [parts[-1]["usage"][f"{kind}_tokens"] for kind in ("prompt", "completion")], parts[-1]["ppdl"]
    last = parts[-1].get("response", parts[-2 if stream else -1])
    if path == RESPONSES:
        text = last["output"][0]["content"][0]["text"]
    else:
        text = parts[2]["delta"]["text"] if stream else last["content"][0]["text"]
    return text, [last["usage"][f"{kind}_tokens"] for kind in ("input", "output")], last["ppdl"]


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("path", PATHS)
def test_the_leader_is_the_reply_and_usage_is_all_that_was_paid(server, path, stream):
    options = {"stream_options": {"include_usage": True}} if stream and path == CHAT else {}
    text, usage, ours = whole_of(server.ask("split", "a b", path, stream=stream, **options), path, stream)
    assert (text, usage) == ("rest", [ours["usage"]["prompt_tokens"], ours["usage"]["completion_tokens"]])
    assert (usage[1], ours["usage"]["model_calls"], ours["scripted"]) == (4 * 3, 4, True)
    assert [answer["probability"] for answer in ours["distribution"]] == pytest.approx([0.5246, 0.4754], abs=1e-4)
    assert 0 < ours["settled"] < 0.8


def test_a_program_gets_the_four_variables_and_a_value_comes_back_as_json(server):
    parts = [{"type": "text", "text": "b"}, {"type": "image_url", "image_url": {"url": "data:image/png;base64,AA"}}]
    calls = [{"id": "1", "type": "function", "function": {"name": "look", "arguments": "{}"}}]
    messages = [
        {"role": "user", "content": "a"},
        {"role": "user", "content": parts},
        {"role": "assistant", "content": "", "tool_calls": calls},
        {"role": "tool", "tool_call_id": "1", "content": "seen"},
    ]
    said = server.ask("given", messages=messages, tools=[TOOL], temperature=0.3, stop=["x"]).said
    assert json.loads(said) == ["b", messages, [TOOL], {"temperature": 0.3, "stop": ["x"]}]


def test_tool_calls_are_one_answer_whatever_their_ids(server):
    whole = server.ask("caller", "it").json
    [call] = whole["choices"][0]["message"]["tool_calls"]
    assert (call["type"], call["function"]) == ("function", {"name": "look", "arguments": '{"at": "it"}'})
    assert whole["choices"][0]["finish_reason"] == "tool_calls"
    assert [answer["count"] for answer in whole["ppdl"]["distribution"]] == [3, 1]
    assert server.ask("caller", "it", MESSAGES).json["content"][0]["input"] == {"at": "it"}
    assert server.ask("caller", "it", RESPONSES).json["output"][0]["type"] == "function_call"


def test_a_response_can_be_gone_on_from_and_each_has_an_id_of_its_own(server):
    first, again = (server.ask("echo", "one", RESPONSES).json["id"] for _ in range(2))
    second = server.ask("given", "two", RESPONSES, previous_response_id=first).json
    messages = json.loads(second["output"][0]["content"][0]["text"])[1]
    assert [message["content"] for message in messages] == ["one", "one", "two"] and first != again
    assert server.ask("echo", "x", RESPONSES, previous_response_id="resp_other").status == 400


def test_replies_that_all_abstain_are_not_thrown_away(server):
    response = server.ask("counts", "no figure")
    ours = response.json["ppdl"]
    assert (response.said, ours["abstained"], ours["settled"], ours["failed"]) == ("no figure", 1, None, 0)
    assert "No result could be merged" in ours["warnings"][0]


@pytest.mark.parametrize("text", ["${ 7 * 7 }", "{{ 7 * 7 }} {% if %}", "\x1b[2J\ud800 \n#1 200", ""])
def test_a_request_s_text_stays_text(server, text):
    assert server.ask("echo", text).said == text
    assert "\x1b" not in server.output and "\n#1 200" not in server.output


def test_models_health_and_metrics(server):
    listed = server.send("GET", "/v1/models").json["data"]
    assert [model["id"] for model in listed] == [name[:-4] for name in PROGRAMS if name.endswith(".pdl")]
    assert server.send("GET", "/v1/models/echo").json == listed[0]
    assert [server.send("GET", path).status for path in ("/health", "/v1/models/x", "/x", CHAT)] == [200, 404, 404, 405]
    before = server.metric('ppdl_model_calls_total{model="split"}')
    server.ask("split"), server.ask("a stranger's name")
    text = server.send("GET", "/metrics").text
    assert server.metric('ppdl_model_calls_total{model="split"}') == before + 4 and "stranger" not in text
    assert "ppdl_request_seconds" in [family.name for family in text_string_to_metric_families(text)]


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    ("model", "status", "words"),
    [("nobody", 404, "has echo, given"), ("fails", 422, "failed at line 1"), ("ruled_out", 422, "every score is -inf")],
)
def test_an_error_has_its_protocol_s_shape_and_invites_no_retry(server, path, model, status, words):
    response = server.ask(model, "x", path, stream=True)
    assert (response.status, response.headers["x-should-retry"]) == (status, "false")
    assert words in response.json["error"]["message"] and "/" not in response.text
    assert set(response.json["error"]) == ({"type", "message"} | (set() if path == MESSAGES else {"param", "code"}))
    assert response.json.get("type") == ("error" if path == MESSAGES else None)


def test_the_owner_is_told_what_the_client_is_not(server):
    assert "such" not in server.ask("fails", "thing").text
    server.sees("/no/such/folder/thing")
    response = server.ask("absorbs")
    assert "such" not in response.text and "Do not trust" in response.json["ppdl"]["warnings"][0]


def test_no_key_or_path_reaches_a_client_but_its_own_password_does(server):
    own = "postgres://me:my-own-password@db"
    response = server.ask("leaks", own)
    assert json.loads(response.said) == ["[hidden]", "/pdl_folder/a.txt", own]
    server.sees("leaks: ")
    assert KEY not in response.text + server.output and "my-own-password" not in server.output


def part(kind, held):
    return {"messages": [{"role": "user", "content": [{"type": kind, kind: held}]}]}


@pytest.mark.parametrize(
    "more",
    [
        {"api_base": "http://127.0.0.1:9"},
        {"api_key": "sk-mine"},
        {"mock_response": "x"},
        {"n": 3},
        {"ppdl": {"particles": 5}},
        {"ppdl": {"particles": True}},
        {"ppdl": {"model": "openai/m"}},
        part("image_url", {"url": "http://127.0.0.1:9/a.png"}),
        part("image_url", "file:///a.png"),
        part("image_url", {"url": "data:,http://127.0.0.1:9"}),
        part("file", {"file_id": "f"}),
        part("file", {"file_data": "/a.pdf"}),
        part("video_url", {"url": "x"}),
        part("text", 7),
        {"messages": [{"role": "user", "content": {"a": 1}}]},
        {"messages": "Hi"},
        {"tools": 3},
    ],
    ids=json.dumps,
)
def test_a_request_cannot_choose_where_or_how_much(server, more):
    assert server.ask("echo", **more).status == 400


def test_a_request_may_lower_the_particles(server):
    assert server.ask("split", ppdl={"particles": 2}).json["ppdl"]["usage"]["model_calls"] == 2


@pytest.mark.parametrize("body", [b"", b"[1]", b"{", b"\xff", b"[" * 100_000])
def test_a_body_that_is_no_request(server, body):
    assert server.send("POST", CHAT, body).status == 400


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "evil.test"}, 403),
        ({"Host": "localhost.evil.test:80"}, 403),
        ({"Host": "evil.test@localhost"}, 403),
        ({"Origin": "http://evil.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "Agents.test:443"}, 200),
        ({"Origin": "http://chat.test"}, 200),
    ],
)
def test_a_foreign_host_or_origin_is_refused_unless_allowed(server, headers, status):
    response = server.ask("echo", headers=headers)
    allowed = headers.get("Origin") if status == 200 else None
    assert (response.status, response.headers["Access-Control-Allow-Origin"]) == (status, allowed)
    assert server.send("OPTIONS", CHAT, headers=headers).status == (204 if allowed else {200: 405}.get(status, 403))


def test_a_large_body_is_refused_before_it_is_sent(server):
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(f"POST {CHAT} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {2**25 + 1}\r\n\r\n".encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    assert server.send("POST", MESSAGES, (b" " * 2**20 for _ in range(33))).json["error"]["type"] == "request_too_large"
    assert len(server.send("POST", CHAT, body_for(CHAT, "echo", "x" * 2**21)).said) == 2**21
