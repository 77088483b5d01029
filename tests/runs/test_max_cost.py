import json

import pytest

from ppdl.models.services.listing import listed_models
from tests.loopback import Served

CALL = "{model: openai/m, input: hi, parameters: {max_tokens: 8}}"
PRICE = ["--price", "openai/m=0,1000000"]  # a dollar a token


def test_a_cap_with_no_price_is_refused_before_any_call(run, numbered):
    assert 'price of "openai/m"' in run(CALL, max_cost=1).errors[0].problem.message
    assert not numbered.requests


@pytest.mark.parametrize("command", [["run"], ["compare", "--algo", "maj,is", "--model", "openai/m"]])
def test_calls_in_flight_count_against_the_cap(write, cli, serve, command):
    server = serve(lambda body: "one two three")
    result = json.loads(cli(*command, write(CALL), "-n", 40, "--max-cost", 20, *PRICE, "--json").stdout)
    each = result["usage"]["completion_tokens"] / len(server.requests)
    assert 20 - each < result["usage"]["cost"] == each * len(server.requests) < 20 + each
    assert {run["status"] for run in result.get("runs", [result])} == {"budget"}


def test_an_evaluation_stops_at_whole_rows_and_carries_on(write, cli, serve):
    server = serve(lambda body: "yes")
    write("".join(f'{{"q": {n}, "answer": "yes"}}\n' for n in range(8)), "rows.jsonl")
    command = ["eval", write(CALL.replace("hi", "'${ q }?'")), "rows.jsonl", "--algo", "maj", "-n", 3, *PRICE, "--json"]
    first = json.loads(cli(*command, "--max-cost", 10).stdout)
    assert 0 < first["usage"]["cost"] <= 10
    assert len(server.requests) % 3 == 0
    assert [row["accuracy"] for row in first["rows"]] == [1, 1]
    cli(*command, "--max-cost", 1000)
    assert len(server.requests) == 24


@pytest.mark.parametrize("price", ["m", "m=1", "m=a,b", "m=-1,2", "m=nan,1"])
def test_a_malformed_price_is_named(write, cli, price):
    result = cli("run", write("hi"), "--price", price)
    assert (result.returncode, "price" in result.stderr, "Traceback" in result.stderr) == (2, True, False)


def billing(serve, monkeypatch, usage, **rest):
    server = serve(lambda body: Served("Nile", whole={"usage": usage, **rest}))
    monkeypatch.setenv("OPENROUTER_API_BASE", server.url)
    monkeypatch.setenv("OPENROUTER_API_KEY", "sk-loopback-0123456789")
    return server


@pytest.mark.parametrize("sharing", ["off", "on"])
@pytest.mark.parametrize(
    "call",
    [
        "{model: openai/m, input: hi, parameters: {max_tokens: 2}}",
        "{model: openai/m, input: hi, parameters: {max_tokens: '${ 2 + pdl_particle_id }'}}",
        "{model: openai/m, input: '${ pdl_particle_id }'}",
    ],
)
def test_a_bill_that_nothing_foretold_passes_the_cap_by_less_than_a_call(run, serve, monkeypatch, call, sharing):
    server = billing(serve, monkeypatch, {"prompt_tokens": 30_000, "completion_tokens": 1})
    report = run(call, particles=30, max_cost=0.1, prices="openai/m=1,1", share_prompts=sharing)
    assert report.distribution and report.usage.cost == pytest.approx(0.03 * len(server.requests), rel=0.01)
    assert report.usage.cost < 0.13


def test_a_new_kind_of_call_shows_its_price_too(run, serve):
    def answer(body):
        tokens = 25_000 if isinstance(body["messages"][0]["content"], list) else 5
        return Served("Nile", whole={"usage": {"prompt_tokens": tokens, "completion_tokens": 1}})

    serve(answer)
    image = "{data: [{role: user, content: [{type: image_url, image_url: {url: 'data:image/png;base64,AA=='}}]}]}"
    program = f"[{CALL}, factor: 0, {CALL.replace('hi', image)}]"
    assert 0.07 < run(program, algorithm="smc", particles=20, max_cost=0.09, prices="openai/m=1,1").usage.cost < 0.115


def test_far_from_the_cap_all_but_the_first_call_go_together(run, serve):
    server = serve(lambda body: Served("Nile", delay=0.2))
    assert run(CALL, particles=9, max_cost=1, prices="openai/m=1,1").status == "finished" and server.most_in_flight == 8


@pytest.mark.parametrize("transport", ["auto", "litellm"])
@pytest.mark.parametrize("listener", [None, lambda event: None])
@pytest.mark.parametrize(
    ("more", "written"),
    [
        ({"total_tokens": 912}, 902),
        ({"total_tokens": 912, "completion_tokens_details": {"reasoning_tokens": 900}}, 902),
        ({"total_tokens": 12, "completion_tokens_details": {"reasoning_tokens": 900}}, 902),
        ({"total_tokens": 12, "completion_tokens_details": {"reasoning_tokens": 1}}, 2),
    ],
)
def test_thoughts_are_counted_once_wherever_they_stand(run, serve, monkeypatch, more, written, listener, transport):
    billing(serve, monkeypatch, {"prompt_tokens": 10, "completion_tokens": 2, **more})
    assert run(CALL, transport=transport, listener=listener).usage.completion_tokens == written


@pytest.mark.parametrize("listener", [None, lambda event: None])
def test_a_service_that_reports_its_cost_needs_no_price(run, serve, monkeypatch, listener):
    program = CALL.replace("openai/m", "openrouter/some/new-model")
    server = billing(serve, monkeypatch, {"prompt_tokens": 10, "completion_tokens": 2, "cost": 0.02})
    assert run(program, particles=9, max_cost=0.05, listener=listener).usage.cost == 0.04 and len(server.requests) == 2
    server = billing(serve, monkeypatch, {"prompt_tokens": 10, "completion_tokens": 2})
    assert "needs the price" in run(program, particles=9, max_cost=1).errors[0].problem.message
    assert len(server.requests) == 1


def test_the_tier_that_a_reply_names_sets_its_price(run, serve, monkeypatch):
    name, listed = next(
        (name, entry)
        for name, entry in listed_models().items()
        if name.startswith("gpt-4") and entry.get("output_cost_per_token_priority")
    )
    billing(serve, monkeypatch, {"prompt_tokens": 0, "completion_tokens": 1000}, service_tier="priority")
    for transport in ("auto", "litellm"):
        cost = run(CALL.replace("/m", f"/{name}"), transport=transport).usage.cost
        assert cost == pytest.approx(1000 * listed["output_cost_per_token_priority"])


def test_a_price_for_no_model_is_named(run, numbered):
    assert "--price openai/m=IN,OUT" in run(CALL, prices="m=1,1").warnings[0]
    assert "given for m is" in run(CALL.replace("openai/m", '\'${ "openai/" ~ "m" }\''), prices="m=1,1").warnings[0]
    assert run(CALL, prices=["m=1,1", "openai/m=1,1"]).warnings == ()


def test_a_corrected_price_holds_for_recorded_calls(write, cli, serve):
    server, command = serve(lambda body: "ok"), ["eval", write(CALL), write('{"answer": "ok"}', "rows.jsonl"), "--json"]
    for price, cost in (("openai/m=0,1", 5e-6), ("openai/m=0,1000", 5e-3)):
        found = json.loads(cli(*command, "--price", price).stdout)
        assert found["rows"][1]["usage_alone"]["cost"] == pytest.approx(cost) and len(server.requests) == 5
    assert "no longer given" in cli(*command).stderr
