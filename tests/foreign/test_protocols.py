"""The three protocols, through the real SDKs and frameworks where it matters what they accept."""

import json
import sys

import pytest

from ppdl.endpoint.chat import Chat
from ppdl.endpoint.messages import Messages
from ppdl.endpoint.protocol import Refusal
from ppdl.endpoint.responses import Responses
from tests.agents.conftest import results_in
from tests.conftest import SHARED
from tests.loopback import Served

USER = [{"role": "user", "content": "Hi"}]
IMAGE = "data:image/png;base64,AAAA"


@pytest.mark.parametrize(
    ("dialect", "body", "named"),
    [
        (Chat, {"messages": USER, "api_base": "http://127.0.0.1:9"}, '"api_base"'),
        (Chat, {"messages": USER, "audio": {"voice": "x"}}, '"audio"'),
        (Chat, {"messages": USER, "tools": [{"type": "mcp", "server_url": "x"}]}, '"mcp"'),
        (Responses, {"input": "Hi", "tools": [{"type": "web_search"}]}, '"web_search"'),
        (Responses, {"input": [{"type": "item_reference", "id": "x"}]}, '"item_reference"'),
        (Responses, {"input": "Hi", "background": True}, '"background"'),
        (Responses, {"input": "Hi", "previous_response_id": "resp_x"}, '"resp_x"'),
        (Responses, {"input": [{"role": "user", "content": [{"type": "input_image", "file_id": "f"}]}]}, '"file_id"'),
        (Messages, {"messages": USER, "tools": [{"type": "bash_20250124", "name": "bash"}]}, '"bash_20250124"'),
        (Messages, {"messages": USER, "mcp_servers": [{}]}, '"mcp_servers"'),
        (Messages, {"messages": [{"role": "user", "content": [{"type": "search_result"}]}]}, '"search_result"'),
    ],
)
def test_what_cannot_be_carried_over_is_refused_by_name(dialect, body, named):
    with pytest.raises(Refusal, match=named):
        dialect().read({"model": "m", **body})


def test_a_refusal_reaches_the_agent_and_the_user_and_costs_nothing(run, agent_program, numbered):
    code = "print([post(path, model='m', **more)['status'] for path, more in [('/embeddings', {}), ('/responses', {'input': 'x', 'background': True}), ('/chat/completions', {})]])"  # noqa: E501
    report = run(agent_program(code))
    assert (report.best, numbered.requests) == ("[404, 400, 400]\n", [])
    assert all(named in " ".join(report.warnings) for named in ("/v1/embeddings", '"background"', "'messages'"))


def answer(body):
    if body.get("tools") and not results_in(body):
        return Served("Let me see.", tool_calls=[("look", {"at": "it"})])
    return '{"colour": "red"}'


def assert_all_arrived(server):
    """Of a conversation with a system prompt, an image, a tool and a schema."""
    last = server.requests[-1]
    assert [message["role"] for message in last["messages"]] == ["system", "user", "assistant", "tool"]
    assert last["messages"][1]["content"][1]["image_url"]["url"] == IMAGE and results_in(last) == ["seen"]
    assert json.loads(last["messages"][2]["tool_calls"][0]["function"]["arguments"]) == {"at": "it"}
    assert "colour" in last["response_format"]["json_schema"]["schema"]["properties"]
    assert last["tools"][0]["function"]["name"] == "look"


@pytest.mark.long
def test_openais_sdk_in_both_of_its_protocols(run, agent_program, serve):
    code = f"""
        import openai, pydantic
        class Seen(pydantic.BaseModel):
            colour: str
        client, schema = openai.OpenAI(), {{"type": "object", "properties": {{"at": {{"type": "string"}}}}}}

        def streamed(**given):
            with client.responses.stream(**given) as stream:
                return stream.get_final_response()
        for create in (client.responses.parse, streamed):
            given = dict(model="m", instructions="Look.", tools=[dict(type="function", name="look", parameters=schema)])
            parts = [dict(type="input_text", text="What?"), dict(type="input_image", image_url="{IMAGE}")]
            first = create(**given, input=[dict(role="user", content=parts)])
            result = dict(type="function_call_output", call_id=first.output[1].call_id, output="seen")
            second = create(**given, input=[result], previous_response_id=first.id, text_format=Seen)
            print(first.output_text, second.output_parsed, second.usage.output_tokens)

        parts = [dict(type="text", text="What?"), dict(type="image_url", image_url=dict(url="{IMAGE}"))]
        messages = [dict(role="system", content="Look."), dict(role="user", content=parts)]
        tools = [dict(type="function", function=dict(name="look", parameters=schema, strict=True))]
        with client.chat.completions.stream(model="m", messages=messages, tools=tools) as stream:
            first = stream.get_final_completion().choices[0].message
        messages += [first, dict(role="tool", tool_call_id=first.tool_calls[0].id, content="seen")]
        second = client.chat.completions.parse(model="m", messages=messages, tools=tools, response_format=Seen)
        print(first.content, second.choices[0].message.parsed, second.usage.completion_tokens)
    """
    server = serve(answer)
    assert run(agent_program(code, plain=False)).best == "Let me see. colour='red' 2\n" * 3
    while server.requests:
        assert_all_arrived(server)
        del server.requests[-2:]


@pytest.mark.long
def test_anthropics_sdk_on_a_model_of_another_provider(run, agent_program, serve, frameworks):
    code = """
        import anthropic
        client, schema = anthropic.Anthropic(), {"type": "object", "properties": {"colour": {"type": "string"}}}

        def streamed(**given):
            with client.messages.stream(**given) as stream:
                return stream.get_final_message()
        for create in (client.messages.create, streamed):
            given = dict(model="m", max_tokens=9, system="Look.", tools=[dict(name="look", input_schema=schema)])
            image = dict(type="image", source=dict(type="base64", media_type="image/png", data="AAAA"))
            messages = [dict(role="user", content=[dict(type="text", text="What?"), image])]
            first = create(**given, messages=messages)
            result = dict(type="tool_result", tool_use_id=first.content[1].id, content="seen")
            messages += [dict(role="assistant", content=first.content), dict(role="user", content=[result])]
            second = create(**given, messages=messages, output_config=dict(format=dict(type="json_schema", schema=schema)))
            print(first.stop_reason, first.content[1].input, second.content[0].text, second.stop_reason)
    """  # noqa: E501
    server = serve(answer)
    report = run(agent_program(code, plain=False).replace(sys.executable, str(frameworks)), model="openai/other")
    assert report.best == """tool_use {'at': 'it'} {"colour": "red"} end_turn\n""" * 2
    assert_all_arrived(server)


@pytest.mark.long
def test_litellm_finds_us_and_a_call_goes_to_the_provider_that_was_asked_for(run, agent_program, serve, monkeypatch):
    server = serve(lambda body: f"from {body['model']}")
    monkeypatch.setenv("ANTHROPIC_API_BASE", server.url.removesuffix("/v1"))
    monkeypatch.setenv("ANTHROPIC_API_KEY", "sk-ant-loopback-0123")
    for download in ("MODEL_COST_MAP", "ANTHROPIC_BETA_HEADERS"):
        monkeypatch.setenv(f"LITELLM_LOCAL_{download}", "true")
    code = f"""
        import litellm
        litellm.suppress_debug_info = True
        for model in ("openai/one", "anthropic/two"):
            print(litellm.completion(model, {USER}).choices[0].message.content)
    """
    report = run(agent_program(code, plain=False))
    assert (report.best, report.usage.model_calls) == ("from one\nfrom two\n", 2)
    assert [address.partition("/v1/")[2] for address, _ in server.heads] == ["chat/completions", "messages"]


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["plain_openai", "plain_anthropic", "on_openai_agents", "on_pydantic_ai", "on_langgraph"]
)
def test_a_real_agent_is_resampled_unchanged(run, serve, frameworks, name):
    if not (file := SHARED / "agents" / f"{name}.py").exists():
        pytest.skip("the agents are not part of this repository; they are read from ../shared/agents")
    items = iter(["tea", "jam", "egg", "oat"])

    def cashier(body):
        results = results_in(body)
        return results[-1] if len(results) == 2 else Served(tool_calls=[("ring_up", {"item": next(items)})])

    server = serve(cashier)
    between = "{factor: \"${ 0 if 'tea' in pdl_context[-1].content else -50 }\"}"
    text = f"{{agent: [{frameworks}, -B, {file}], input: Shop., between: {between}}}"
    report = run(text, algorithm="smc", particles=2, model="openai/m")
    assert report.errors == report.warnings == () and len(server.requests) == 6
    assert sorted(answer.value for answer in report.distribution) == ["tea egg\n", "tea oat\n"]
