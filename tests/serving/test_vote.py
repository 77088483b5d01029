"""The bundled vote, the money, and real clients, on a model server of the tests."""

import contextlib
import itertools
import json
import os
import subprocess

import openai
import pytest

from tests.agents.conftest import results_in
from tests.conftest import SHARED, wait_for
from tests.loopback import Loopback, Served
from tests.serving.conftest import CHAT, MESSAGES, PATHS, body_for, serving

pytestmark = pytest.mark.long

USER = [{"role": "user", "content": "Hi"}]
TOOL = {"type": "function", "function": {"name": "look", "parameters": {"type": "object"}}}


class Vote:
    """One server for the module, whose model does what each test says."""

    answer = None

    def replies(self, *replies):
        turns = itertools.cycle(replies)
        self.answer = lambda body: next(turns)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    vote = Vote()
    with Loopback(lambda body: vote.answer(body)) as vote.model:
        keys = {"OPENAI_BASE_URL": vote.model.url, "OPENAI_API_KEY": "sk-loopback-0123456789"}
        with serving(tmp_path_factory.mktemp("vote"), {}, "--model", "openai/m", "-n", 3, "-w", 4, **keys) as server:
            vote.server, vote.client = server, openai.OpenAI(base_url=f"{server.url}/v1", api_key="any")
            yield vote


@pytest.fixture
def vote(shared):
    shared.model.requests.clear()
    shared.model.hung_up.clear()
    shared.model.most_in_flight = 0
    return shared


def test_it_passes_the_conversation_tools_and_parameters_on_and_votes_on_the_calls(vote):
    calls = [[("look", {"a": 1, "b": 2})], [("look", {"a": 9})], [("look", {"b": 2.0, "a": 1})]]
    vote.replies(*(Served(f"Thought {number}.", tool_calls=each) for number, each in enumerate(calls)))
    called = {"id": "call_0", "type": "function", "function": {"name": "look", "arguments": "{}"}}
    messages = [
        *USER,
        {"role": "assistant", "content": "", "tool_calls": [called]},
        {"role": "tool", "tool_call_id": "call_0", "content": "seen"},
    ]
    given = {"messages": messages, "tools": [TOOL], "tool_choice": "required", "temperature": 0.4, "max_tokens": 9}
    response = vote.client.chat.completions.create(model="any-name", parallel_tool_calls=False, **given)
    assert [{name: sent[name] for name in given} for sent in vote.model.requests] == [given] * 3
    assert {(sent["model"], sent["parallel_tool_calls"]) for sent in vote.model.requests} == {("m", False)}
    [call] = response.choices[0].message.tool_calls
    assert json.loads(call.function.arguments) == {"a": 1, "b": 2} and call.id != "call_0"
    assert [answer["count"] for answer in response.ppdl["distribution"]] == [2, 1]
    assert (response.usage.prompt_tokens, response.usage.completion_tokens) == (6, 6)


def test_it_votes_on_text_and_keeps_how_the_reply_ended(vote):
    vote.replies(*(Served(text, finish_reason="length") for text in ("Paris", "Lyon", "paris.")))
    with vote.client.chat.completions.create(
        model="m", messages=USER, stream=True, stream_options={"include_usage": True}
    ) as stream:
        first, ending, last = stream
    assert first.choices[0].delta.content in ("Paris", "paris.") and ending.choices[0].finish_reason == "length"
    assert (last.usage.completion_tokens, last.ppdl["reading"]) == (3, "votes")
    vote.replies("Paris")
    with vote.client.responses.stream(model="m", input="Hi") as stream:
        whole = stream.get_final_response()
    assert (whole.output_text, whole.usage.total_tokens, whole.ppdl["settled"] > 0.9) == ("Paris", 6, True)


@pytest.mark.parametrize(
    ("served", "status", "words"),
    [
        (Served("temperature is too high, see https://host.test/a", status=400), 400, "temperature is too high"),
        (Served("This model's maximum context length is 8 tokens", status=400), 400, "context_length_exceeded"),
        (Served("Incorrect API key provided: sk-loopback-0123456789", status=401), 502, "could not be used"),
    ],
)
def test_a_provider_s_failure_is_told_without_our_address_or_key_and_is_not_retried(vote, served, status, words):
    vote.replies(served)
    with pytest.raises(openai.APIStatusError) as raised:
        vote.client.chat.completions.create(model="m", messages=USER)
    text = raised.value.response.text
    assert raised.value.status_code == status and words in text and len(vote.model.requests) <= 3
    assert not any(private in text for private in ("127.0.0.1", "sk-loop", "openai/m", "host.test"))


def test_the_calls_in_flight_are_limited_across_requests_and_processes(vote):
    vote.replies(Served("x", delay=0.15))
    # A large request gets a process of its own.
    asked = [vote.server.ask_later("m", "x" * size) for size in (1, 1, 2**20, 2**20)]
    assert [each.result().said for each in asked] == ["x"] * 4 and vote.model.most_in_flight == 4


@pytest.mark.parametrize("stream", [False, True])
def test_a_client_that_leaves_cancels_its_run_and_no_other(vote, stream):
    vote.answer = lambda body: Served("x", delay=60 if body["messages"] == USER else 0)
    with contextlib.closing(vote.server.begin("POST", CHAT, body_for(CHAT, "m", "Hi", stream=stream))):
        wait_for(lambda: vote.model.in_flight == 3)
        assert vote.server.ask("m", "other").said == "x"
    wait_for(lambda: vote.model.in_flight == 0 and vote.server.metric("ppdl_requests_in_flight") == 0)
    assert vote.model.hung_up.is_set() and len(vote.model.requests) == 6


@pytest.mark.parametrize("stream", [False, True])
def test_a_run_that_outlasts_the_client_s_time_out_is_paid_for_once_even_if_it_fails(vote, stream):
    def ask():
        response = vote.client.with_options(timeout=1.2).responses.create(model="m", input="Hi", stream=stream)
        return list(response)[-1].response if stream else response

    vote.replies(Served("late", delay=1.6))
    assert ask().output_text == "late" and len(vote.model.requests) == 3
    vote.replies(Served("no such parameter", status=400, delay=0.8))
    with pytest.raises(openai.APIError, match="no such parameter"):
        ask()
    assert len(vote.model.requests) == 6


def test_the_throttle_holds_across_requests(write, serve, start):
    replies = itertools.chain(
        [Served("slow down", status=429, delay=0.2)] * 2, itertools.repeat(Served("x", delay=0.3))
    )
    model = serve(lambda body: next(replies))
    server = start("--model", "openai/m", "-n", 2, "-w", 64)
    assert server.ask("m").said == "x"
    model.most_in_flight = 0
    for asked in [server.ask_later("m") for _ in range(3)]:
        assert asked.result().said == "x"
    assert model.most_in_flight <= 3


def test_one_cap_holds_for_each_request_and_one_for_the_server_s_life(write, start):
    write("{delay: 0.02, rules: [{replies: [word]}]}", "m.yaml")
    call = "{model: scripted/m.yaml, input: '${ question }', parameters: {max_tokens: 1}}"
    write(call), write(f"{{repeat: {call}, maxIterations: 9}}", "long.pdl")
    caps = "--price", "scripted/m.yaml=0,1000000", "--max-cost", 3, "--max-total-cost", 10
    server = start("main.pdl", "long.pdl", "-n", 2, *caps)
    capped = server.ask("long")
    assert (capped.status, capped.json["error"]["code"]) == (402, "max_cost")
    asked = [each.result() for each in [server.ask_later("main") for _ in range(8)]]
    assert sum(each.json["ppdl"]["usage"]["cost"] for each in asked if each.status == 200) == 7
    assert all(each.json["ppdl"]["partial"] for each in asked if each.status == 200 and '"cost": 1' in each.text)
    for path in PATHS:
        refused = server.ask("main", path=path)
        assert (refused.status, refused.headers["x-should-retry"]) == (402, "false")
        assert refused.json["error"]["type"] == ("billing_error" if path == MESSAGES else "insufficient_quota")
    assert sum(server.metric(f'ppdl_cost_dollars_total{{model="{name}"}}') for name in ("main", "long")) == 10


def test_anthropics_sdk(vote, frameworks):
    vote.replies("Paris", "Lyon", "Paris")
    code = f"""
import anthropic
client = anthropic.Anthropic(base_url="{vote.server.url}", api_key="any")
given = dict(model="m", max_tokens=9, messages={USER})
with client.messages.stream(**given) as stream:
    for reply in (stream.get_final_message(), client.messages.create(**given)):
        print(reply.content[0].text, reply.usage.output_tokens, reply.ppdl["distribution"][0]["count"])
print([model.id for model in client.models.list()])
try:
    client.messages.create(**given, extra_body=dict(ppdl=dict(particles=99)))
except anthropic.BadRequestError as error:
    print(error.body["error"]["type"])
"""
    printed = subprocess.check_output([frameworks, "-c", code], text=True)
    assert printed == "Paris 3 2\nParis 3 2\n['vote']\ninvalid_request_error\n"


@pytest.mark.parametrize(
    "name", ["plain_openai", "plain_anthropic", "on_openai_agents", "on_pydantic_ai", "on_langgraph"]
)
def test_a_real_agent_gets_a_vote_at_each_step_by_changing_its_address(vote, frameworks, tmp_path, name):
    if not (file := SHARED / "agents" / f"{name}.py").exists():
        pytest.skip("the agents are not part of this repository; they are read from ../shared/agents")
    items = iter(["jam", "tea", "tea", "egg", "oat", "egg"])

    def cashier(body):
        results = results_in(body)
        return results[-1] if len(results) == 2 else Served(tool_calls=[("ring_up", {"item": next(items)})])

    vote.answer = cashier
    addresses = {"OPENAI_BASE_URL": f"{vote.server.url}/v1", "ANTHROPIC_BASE_URL": vote.server.url}
    environment = os.environ | addresses | {"OPENAI_API_KEY": "any", "ANTHROPIC_API_KEY": "any"}
    printed = subprocess.check_output([frameworks, "-B", file], input="Shop.", text=True, cwd=tmp_path, env=environment)
    assert (printed, len(vote.model.requests)) == ("tea egg\n", 9)


def test_a_vote_of_the_local_model(start):
    server = start("--model", "local/smollm2", "-n", 3, "--seed", 1)
    whole = server.ask("m", "What is the capital of France?", max_tokens=12, temperature=0.3).json
    assert "Paris" in whole["choices"][0]["message"]["content"]
    assert (whole["ppdl"]["usage"]["model_calls"], whole["ppdl"]["scripted"]) == (3, False)
