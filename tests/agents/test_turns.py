"""A `model` block with tools: its loop, its tools, and what comes between two turns."""

import base64
import json
import math
import random

import pytest

from ppdl.events import Resampled, ToolAnswered, ToolCalled, read_log
from ppdl.language.analysis.checker import check
from tests.agents.conftest import results_in
from tests.loopback import Served

PNG = b"\x89PNG\r\n\x1a\n" + random.Random(1).randbytes(1_500_000)


def program(*tools, more=""):
    return f"- Help.\n- {{model: openai/m, tools: [{', '.join(tools)}]{more}}}"


@pytest.mark.parametrize("transport", ["auto", "litellm"])
@pytest.mark.parametrize("watched", [True, False])
def test_it_calls_tools_until_the_model_answers_in_words(run, shop, agent, transport, watched):
    server = agent([("find_order", {"order": "A"})], [("refund", {"amount": "5"})])
    listener = (lambda event: None) if watched else None
    report = run(program("shop.py:find_order", "shop.py:refund"), transport=transport, listener=listener)
    assert (report.best, report.usage.model_calls) == ('{"order": "A", "total": 120} | paid', 3)
    sent = server.requests[-1]["messages"]
    assert [message["role"] for message in sent] == ["user", "assistant", "tool", "assistant", "tool"]
    assert sent[2]["tool_call_id"] == sent[1]["tool_calls"][0]["id"]


def test_the_schema_comes_from_the_annotations_and_the_docstring(run, shop, agent):
    server = agent()
    run(program("shop.py:find_order", "shop.py:write"))
    find_order, write = (tool["function"] for tool in server.requests[0]["tools"])
    assert (find_order["description"], find_order["parameters"]["required"]) == ("Looks an order up.", ["order"])
    assert find_order["parameters"]["properties"] == {
        "order": {"type": "string", "description": "Its number."},
        "detail": {"type": "string", "enum": ["short", "long"], "default": "short"},
    }
    assert list(write["parameters"]["properties"]) == ["path", "text"]


def test_arguments_arrive_as_the_types_that_the_function_names(run, write, agent):
    write(
        """
        from __future__ import annotations
        import dataclasses, datetime, pydantic
        class Item(pydantic.BaseModel):
            price: int
        @dataclasses.dataclass
        class Day:
            on: datetime.date
        def book(items: list[Item], /, day: Day, title="none", **rest):
            return [Item(price=items[0].price + day.on.day), title]
        """,
        "tools/calendar.py",
    )
    agent([("book", {"items": [{"price": 3}], "day": {"on": "2020-01-04"}})])
    assert run(program("tools/calendar.py:book")).best == '[{"price": 7}, "none"]'


def test_functions_of_the_program_are_tools(run, agent):
    server = agent([("area", {"side": 3}), ("double", {"x": 4}), ("area", {"side": "x"})])
    text = """
        defs:
          area: {function: {side: number}, description: Of a square., return: "${ side * side }"}
          more: {code: "def double(x: int): return 2 * x\\nresult = [double]"}
        model: openai/m
        tools: ["${ area }", "${ more }"]
    """
    assert run(text).best.startswith('9 | 8 | Error: bad arguments: the argument "side"')
    assert server.requests[0]["tools"][0]["function"]["description"] == "Of a square."


def test_the_calls_of_a_turn_run_together_and_answer_in_order(run, write, agent):
    write(
        """
        import asyncio, threading
        barrier = threading.Barrier(3)
        def meet(name: str):
            barrier.wait(20)
            return name
        async def greet():
            await asyncio.to_thread(barrier.wait, 20)
            return "async"
        """,
        "meeting.py",
    )
    agent([("meet", {"name": "a"}), ("greet", {}), ("meet", {"name": "b"})])
    assert run(program("meeting.py:meet", "meeting.py:greet")).best == "a | async | b"


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (("refnud", {}), 'there is no tool "refnud": did you mean "refund"?'),
        (("refund", {}), "bad arguments: amount: Missing required"),
        (("refund", {"amount": "all"}), "bad arguments: amount: Input should be a valid integer"),
        (("refund", {"amount": 1, "pdl_folder": "/"}), "bad arguments: pdl_folder: Unexpected"),
        (("refund", [1]), "bad arguments: they must be one JSON object"),
        (("slow", {"seconds": math.nan}), "bad arguments: they must be one JSON object"),
        (("refund", {"amount": 13}), "ValueError: unlucky"),
        (("slow", {"seconds": 60}), "it was given up after 0.2 s"),
    ],
)
def test_what_goes_wrong_goes_back_to_the_model_and_is_reported(run, shop, agent, call, told):
    agent([call])
    events = []
    report = run(program("shop.py:refund", "{tool: shop.py:slow, timeout: 0.2}"), listener=events.append)
    assert report.best.startswith(f"Error: {told}") and told in report.warnings[0]
    assert [event.outcome for event in events if isinstance(event, ToolAnswered)] == ["failed"]


def test_a_providers_failure_inside_a_tool_is_not_handed_to_the_model(run, serve):
    serve(lambda body: Served(tool_calls=[("ask", {})]) if body["model"] == "m" else Served("no", status=400))
    text = (
        "{defs: {ask: {function: {}, return: {model: openai/other, input: Hi}}}, model: openai/m, tools: ['${ ask }']}"
    )
    report = run(text)
    assert report.status == "failed" and report.partial and "refused the request" in report.errors[0].problem.message


def test_an_overlong_result_is_cut_and_says_so(run, write, agent):
    write("def long(): return 'a' * 500 + 'z' * 500", "long.py")
    agent([("long", {})])
    assert (
        run(program("{tool: long.py:long, maxLength: 6}")).best
        == "aaa\n[… 994 of 1,000 characters were cut here …]\nzzz"
    )


def test_running_out_of_turns_fails_the_block_before_the_last_calls_act(run, shop, agent):
    server = agent(*[[("refund", {"amount": 1})]] * 5)
    (failure,) = run(program("shop.py:refund", more=", maxTurns: 2")).errors
    assert failure.problem.message == "the model still calls tools after 2 turns" and len(server.requests) == 2
    assert shop.with_name("refunds.txt").read_text() == "1\n"


def test_with_an_input_only_the_answer_joins_the_context(run, shop, agent):
    server = agent([("refund", {"amount": 1})])
    text = (
        program("shop.py:refund", more=", input: Other., modelResponse: r")
        + "\n- array: ['${ pdl_context }', '${ r.choices[0].finish_reason }']"
    )
    assert run(text).best == [[{"role": "user", "content": "Help."}, {"role": "assistant", "content": "paid"}], "stop"]
    assert server.requests[1]["messages"][0]["content"] == "Other."


def test_between_sees_the_conversation_adds_no_message_and_keeps_its_definitions(run, shop, agent):
    server = agent([("refund", {"amount": 1})], [("find_order", {"order": "A"})])
    between = '[Noise., {def: seen, data: "${ (seen | default([])) + [pdl_context[-2].content] }"}, factor: -1]'
    text = program("shop.py:refund", "shop.py:find_order", more=f", between: {between}") + "\n- ${ [seen, pdl_score] }"
    assert run(text).best == [["paid", '{"order": "A", "total": 120}'], -2]
    assert "Noise" not in json.dumps(server.requests)


@pytest.mark.parametrize("algorithm", ["is", "smc", "async-smc"])
def test_the_posterior_over_trajectories_is_the_exact_one(run, write, algorithm):
    write("def toss(side: str): return side", "coin.py")
    write(
        """
        rules:
        - {when: 'Help.\\n\\n(?P<a>\\w+)\\n\\n(?P<b>\\w+)$', replies: [template: "${a} ${b}"]}
        - replies: [{tool: toss, text: '{"side": "h"}'}, {tool: toss, text: '{"side": "t"}', weight: 3}]
        """,
        "script.yaml",
    )
    between = ", between: {factor: \"${ 0 if pdl_context[-1].content == 'h' else -1.0986 }\"}"
    events = []
    text = program("coin.py:toss", more=between).replace("openai/m", "scripted/script.yaml")
    report = run(text, algorithm=algorithm, particles=600, listener=events.append)
    found = {answer.value: answer.probability for answer in report.distribution}
    assert found == pytest.approx(dict.fromkeys(["h h", "h t", "t h", "t t"], 0.25), abs=0.08)
    assert any(isinstance(event, Resampled) for event in events) == (algorithm != "is")
    assert sum(isinstance(event, ToolCalled) for event in events) == 1200  # none ran twice


def test_a_vote_asks_no_judge_between(run, shop, agent):
    server = agent([("refund", {"amount": 1})])
    between = ", between: {factor: \"${ stdlib.llm_as_judge('openai/judge', 'Good?') }\"}"
    assert run(program("shop.py:refund", more=between), algorithm="maj").best == "paid"
    assert {body["model"] for body in server.requests} == {"m"}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (program("shop.py:refnud"), 'main.pdl:2:29: shop.py has no function "refnud"'),
        (program("shpo.py:refund"), 'no such file: "shpo.py"'),
        (program("refund"), "is no tool"),
        (program("broken.py:f"), "cannot load broken.py: ZeroDivisionError"),
        (program("odd.py:f"), "cannot describe this tool to a model"),
        (program("shop.py:refund", "shop.py:refund"), 'two tools named "refund"'),
        (program("{tool: shop.py:refund, defered: true}"), 'unknown field "defered"'),
        (program("{tool: shop.py:refund, deferred: 'no'}"), '"deferred" must be true or false'),
        (program("{tool: shop.py:refund, timeout: soon}"), '"timeout" must be a number above 0'),
        (program("{type: function, function: {name: f}}"), "not schemas"),
        (program("{mcp: mcp-server-git -r .}"), '"mcp" takes a command as a list'),
        (program("shop.py:refund", more=", maxTurns: 0"), "must be at least 1"),
        (program("shop.py:refund", more=", continue: true"), '"continue" cannot go with "tools"'),
        (program("shop.py:refund", more=", parameters: {tools: []}"), "both here and among the parameters"),
        ("{model: openai/m, between: x}", '"between" goes with "tools"'),
        ("{model: openai/m, volatile: ['(']}", "bad regular expression"),
    ],
)
def test_a_mistake_is_named_before_anything_is_paid(run, write, shop, agent, text, said):
    write("1 / 0", "broken.py")
    write("import socket\ndef f(connection: socket.socket): pass", "odd.py")
    server = agent()
    assert said in run(text).errors[0].problem.headline and not server.requests


def test_check_finds_a_tool_that_is_not_there(write, shop):
    findings = check(write(program("shop.py:refnud", "shpo.py:refund", "shop.py:refund")))
    assert [problem.message for problem in findings.warnings] == ['shop.py has no function "refnud"']
    assert [problem.message for problem in findings.errors] == ['no such file: "shpo.py"']


def test_the_real_model_is_offered_the_tools_and_told_their_results(run, shop):
    """It is too small to choose a tool by itself, so a scripted turn is followed by its own."""
    text = """
        - What is the total of order A?
        - {role: assistant, content: "", tool_calls: [{id: c, type: function, function: {name: find_order, arguments: '{"order": "A"}'}}]}
        - {role: tool, tool_call_id: c, content: "120"}
        - {model: local/smollm2, tools: [shop.py:find_order], parameters: {max_tokens: 8, tool_choice: none}}
    """  # noqa: E501
    report = run(text)
    assert report.errors == () and report.best


@pytest.mark.long
def test_an_image_is_read_as_a_part_and_logged_once(write, cli, numbered):
    write("").with_name("photo.dat").write_bytes(PNG)
    text = """
        text:
        - {read: photo.dat, def: photo}
        - content: {array: ["As particle ${ pdl_particle_id }:", "${ photo }"]}
          contribute: [context]
        - model: openai/m
    """
    done = cli("run", write(text), "-n", 3, "--log", "run.jsonl")
    part = {"type": "image_url", "image_url": {"url": f"data:image/png;base64,{base64.b64encode(PNG).decode()}"}}
    alone, with_text = (message["content"] for message in numbered.requests[0]["messages"])
    assert alone == [part] and with_text[1] == part and with_text[0]["type"] == "text"
    assert "[image/png, 1.5 MB]sample" in done.stdout
    assert 2_000_000 < write("", "other").with_name("run.jsonl").stat().st_size < 2_100_000
    assert sum(getattr(event, "value", None) == part for event in read_log("run.jsonl")) == 3
    again = cli("run", "main.pdl", "-n", 3, "--reuse", "run.jsonl", "--json")
    assert json.loads(again.stdout)["usage"]["model_calls"] == 0


def test_a_tools_image_follows_its_result(run, write, serve):
    write("").with_name("photo.png").write_bytes(PNG[:3000])
    server = serve(lambda body: "seen" if results_in(body) else Served(tool_calls=[("look", {})]))
    run("{defs: {look: {function: {}, return: {read: photo.png}}}, model: openai/m, tools: ['${ look }']}")
    result, image = server.requests[1]["messages"][-2:]
    assert (result["content"], image["role"], image["content"][1]["type"]) == ("[image/png, 3 kB]", "user", "image_url")
