"""Equal requests go out as one, and each call gets a choice of its own."""

import asyncio
import itertools
import json
import math

import pytest

from ppdl.errors import Position
from ppdl.events.bus import Bus
from ppdl.events.types import CallAbandoned, CallFinished, CallStarted, CallStreamed
from ppdl.models.money.purse import Purse
from ppdl.models.money.spending import Spending
from ppdl.models.request import BudgetSpent, ModelError, Origin, Request, SetupError
from ppdl.models.reuse.store import ReplyStore
from ppdl.models.services.choices import Drafts, SharingRefused, divided
from ppdl.models.sharing.limits import Limits
from ppdl.models.transport.raw_responses import RawResponse
from ppdl.report import Usage
from tests.loopback import Served

PROMPT = " ".join(["word"] * 100)
TOOL = {"type": "function", "function": {"name": "add", "parameters": {"type": "object"}}}
streamed_and_whole = pytest.mark.parametrize("listening", [True, False], ids=["streamed", "whole"])


@pytest.fixture
def sharer(connect):
    return lambda **options: connect(**{"share_prompts": "on", "workers": 64, **options})


def together(caller, particles, prompt=PROMPT, **parameters):
    particles = range(particles) if isinstance(particles, int) else particles
    return asyncio.gather(*(caller.ask(prompt, particle=p, **parameters) for p in particles), return_exceptions=True)


def in_turn(*answers):
    turns = itertools.cycle(answers)
    return lambda body: next(turns)


def sizes(server):
    return [body.get("n", 1) for body in server.requests]


@streamed_and_whole
async def test_a_choice_goes_to_its_particle_by_index(sharer, serve, both_transports, listening):
    served = Served("a b c d e f", finish_reason="length"), "g", Served("h i", reasoning="so"), "j k l"
    server, caller = serve(in_turn(*served)), sharer(listening=listening)
    replies = await together(caller, [3, 1, 0, 2])
    assert [reply.text for reply in replies] == ["j k l", "g", "a b c d e f", "h i"]
    assert [(reply.finish_reason, reply.reasoning) for reply in replies[2:]] == [("length", ""), ("stop", "so")]
    assert sizes(server) == [4] and bool(server.requests[0].get("stream")) == listening
    assert caller.gateway.sent == caller.gateway.consumed == Usage(4, 100, 12, saved_tokens=300)
    for started in caller.seen(CallStarted):
        pieces = [event.text for event in caller.seen(CallStreamed) if event.call == started.call]
        assert "".join(pieces) == ["a b c d e f", "g", "h i", "j k l"][started.particle]


@streamed_and_whole
async def test_tool_calls_stay_with_their_choice(sharer, serve, both_transports, listening):
    calls = [("add", {"a": 1}), ("add", {"a": 2})]
    server = serve(in_turn(Served(tool_calls=calls), "no need", Served(tool_calls=[("add", {"a": 3})])))
    replies = await together(sharer(listening=listening), 3, tools=[TOOL])
    arguments = [[json.loads(call["function"]["arguments"])["a"] for call in reply.tool_calls] for reply in replies]
    assert (arguments, sizes(server)) == ([[1, 2], [], [3]], [3])
    assert [reply.finish_reason for reply in replies] == ["tool_calls", "stop", "tool_calls"]


async def test_logprobs_stay_with_their_choice(sharer, serve, both_transports):
    server = serve(in_turn(Served(p_true=0.9), Served(p_true=0.6)))
    replies = await together(sharer(), 2, logprobs=True)
    assert [math.exp(reply.logprobs[0]["logprob"]) for reply in replies] == pytest.approx([0.9, 0.6])
    assert sizes(server) == [2]


@streamed_and_whole
async def test_pieces_go_on_from_one_prefix(sharer, serve, both_transports, listening):
    server, gateway = serve(in_turn("Once a cat", "Once a dog")), sharer(listening=listening).gateway
    request = Request("openai/test", ({"role": "assistant", "content": "Once"},), continues=True)
    replies = await asyncio.gather(*(gateway.ask(request, Origin(p, 0, Position("main.pdl"))) for p in (0, 1)))
    assert ([reply.text for reply in replies], sizes(server)) == ([" a cat", " a dog"], [2])


async def test_a_judge_without_logprobs_draws_its_samples_at_once(sharer, serve, both_transports):
    server = serve(in_turn("true", "true", "false", "true", "false"))
    assert await sharer().judge() == pytest.approx(math.log(3.5 / 6))
    assert sizes(server) == [1, 4]


async def test_requests_that_differ_are_not_shared(sharer, numbered):
    caller = sharer()
    unequal = {"temperature": 0.5}, {"api_key": "sk-one-0123456789"}, {"api_key": "sk-two-0123456789"}, {}
    await asyncio.gather(*(caller.ask(PROMPT, particle=p, **own) for p, own in enumerate(unequal)), caller.ask("other"))
    assert sizes(numbered) == [1] * 5


@pytest.mark.parametrize("own", [{"seed": 3}, {"n": 1}, {"extra_body": {"seed": 3}}])
async def test_a_program_that_does_its_own_sampling_is_left_to_it(sharer, numbered, own):
    await together(sharer(), 3, **own)
    assert sizes(numbered) == [1, 1, 1]


@pytest.mark.parametrize(
    ("model", "address", "auto", "on"),
    [
        ("local/smollm2", None, 8, 8),
        ("hosted_vllm/any", "http://127.0.0.1:9/v1", 128, 128),
        ("openai/gpt-4.1", None, 128, 128),
        ("gpt-4.1", "https://eu.api.openai.com/v1", 128, 128),
        ("openai/o3", None, 8, 8),
        ("openai/gpt-4.1", "http://127.0.0.1:9/v1", 1, 128),
        ("openai/gpt-4.1", "https://api.openai.com.example.org/v1", 1, 128),
        ("azure/mine", "https://mine.openai.azure.com", 128, 128),
        ("azure/mine", "https://proxy.example.org", 1, 128),
        ("gemini/gemini-2.5-flash", None, 8, 8),
        ("gemini/gemini-2.5-flash", "https://proxy.example.org", 1, 8),
        ("anthropic/claude-sonnet-4-5", None, 1, 128),
        ("scripted/script.yaml", None, 1, 1),
        ("recorded/samples.jsonl", None, 1, 1),
    ],
)
def test_auto_shares_where_the_service_is_known(model, address, auto, on):
    request = Request(model, (), {"api_base": address})
    assert [Limits(Bus([]), mode).most_calls(request) for mode in ("auto", "on", "off")] == [auto, on, 1]


async def test_a_limit_on_choices_is_kept(sharer, numbered):
    replies = await together(sharer(), 17, model="openai/qwq")
    assert sorted(sizes(numbered)) == [1, 8, 8] and len({reply.text for reply in replies}) == 17


@pytest.mark.parametrize(
    ("status", "said", "tries"),
    [(400, "'n' : number must be at most 1", 1), (500, "Only one completion choice is allowed", 1),
     (400, "invalid request", 1), (500, "oops", 3)],
)  # fmt: skip
async def test_a_refusal_is_remembered(sharer, serve, both_transports, status, said, tries):
    numbers = itertools.count()
    server = serve(lambda body: Served(said, status=status) if "n" in body else f"sample{next(numbers)}")
    caller = sharer()
    replies = [*await together(caller, 3), *await together(caller, 3, "another")]
    assert len({reply.text for reply in replies}) == 6 and sizes(server) == [3] * tries + [1] * 6
    assert caller.gateway.sent == Usage(6, 303, 6)
    assert [said in advice for advice in caller.bus.advice.values()] == [True]


@streamed_and_whole
@pytest.mark.parametrize("given", [1, 2])
async def test_those_that_get_no_choice_ask_singly(sharer, numbered, both_transports, listening, given):
    numbered.most_choices, caller = given, sharer(listening=listening)
    replies = [*await together(caller, 4), *await together(caller, 2, "another")]
    assert len({reply.text for reply in replies}) == 6 and sizes(numbered) == [4] + [1] * (6 - given)
    assert caller.gateway.sent == Usage(6, 100 * (5 - given) + 2, 6, saved_tokens=100 * (given - 1))
    assert f"it gave {given} of the 4 choices" in str(caller.bus.advice)


async def test_choices_that_cannot_be_streamed_come_whole(sharer, serve, both_transports):
    refusal = Served("n > 1 is not supported with stream", status=400)
    server, caller = serve(lambda body: refusal if "n" in body and body.get("stream") else "ok"), sharer()
    for count in (2, 2, 1):
        assert [reply.text for reply in await together(caller, count)] == ["ok"] * count
    assert [bool(body.get("stream")) for body in server.requests] == [True, False, False, True]


async def test_a_fault_of_the_request_is_not_blamed_on_sharing(sharer, serve):
    server, caller = serve(lambda body: Served("bad top_p", status=400) if "top_p" in body else "ok"), sharer()
    assert all("bad top_p" in str(failure) for failure in await together(caller, 2, top_p=7))
    await together(caller, 2)
    assert sizes(server) == [2, 1, 1, 2] and not caller.bus.advice


@pytest.mark.parametrize(
    ("served", "kind"),
    [(Served("no", status=401), SetupError), (Served("maximum context length is 8", status=400), ModelError)],
)
async def test_what_would_fail_singly_too_is_sent_once(sharer, serve, served, kind):
    server = serve(lambda body: served)
    assert [isinstance(failure, kind) for failure in await together(sharer(), 3)] == [True] * 3
    assert sizes(server) == [3]


async def test_a_rate_limit_does_not_multiply_the_requests(sharer, serve):
    server = serve(in_turn(*[Served("slow down", status=429)] * 5, "a", "b"))
    assert [reply.text for reply in await together(sharer(), 2)] == ["a", "b"] and sizes(server) == [2] * 6


@streamed_and_whole
async def test_one_bad_choice_spoils_no_other(sharer, serve, both_transports, listening):
    bad = Served("x", finish_reason="content_filter"), Served("half", finish_reason="time_limit")
    server, caller = serve(in_turn("fine", *bad, "anew")), sharer(listening=listening)
    fine, withheld, anew = await together(caller, 3)
    assert (fine.text, anew.text, sizes(server)) == ("fine", "anew", [3, 1]) and "filter" in str(withheld)
    assert caller.gateway.sent == Usage(3, 200, 4, saved_tokens=100)


@pytest.mark.parametrize("end", ["dropped", "early"])
async def test_short_choices_of_a_broken_stream_are_not_kept(sharer, serve, both_transports, end):
    server = serve(in_turn("short", Served("a long long long one", stream_ends=end), "a", "b"))
    assert [reply.text for reply in await together(sharer(), 2)] == ["a", "b"]
    assert sizes(server) == [2, 2]


async def test_many_choices_that_begin_alike_are_no_endless_repetition(sharer, serve, both_transports):
    server = serve(lambda body: "The answer")
    assert {reply.text for reply in await together(sharer(workers=128), 128)} == {"The answer"}
    assert sizes(server) == [128]


async def test_choices_come_whole_if_litellm_hides_its_chunks(sharer, numbered, monkeypatch):
    monkeypatch.setattr("ppdl.models.transport.through_litellm.RawChunks", lambda *arguments: None)
    replies = await together(sharer(transport="litellm"), 2)
    assert [reply.text for reply in replies] == ["sample2", "sample3"]


async def test_a_stream_that_mixes_its_choices_is_not_believed(sharer):
    calls = [sharer(listening=False).gateway._transcript.start(Request("m", ()), None, key) for key in "ab"]
    drafts = Drafts(calls)
    drafts.add({"choices": [{"index": 0, "delta": {"content": "one"}, "finish_reason": "stop"}]})
    with pytest.raises(SharingRefused):
        drafts.add({"choices": [{"index": 0, "delta": {"content": "two"}}]})


@pytest.mark.parametrize(("first", "text"), [(["4", "5", "6"], "4"), (["4, not ", "56"], "4, not 56")])
def test_geminis_first_candidate_loses_only_the_parts_of_the_others(first, text):
    raw, whole = RawResponse(), {"choices": [{"message": {"content": "".join(first)}}]}
    candidates = [{"content": {"parts": [{"text": part} for part in parts]}} for parts in (first, ["5"], ["6"])]
    raw({"original_response": json.dumps({"candidates": candidates})})
    raw.mend_first_candidate(whole)
    assert whole["choices"][0]["message"]["content"] == text


async def sent_together(caller, server, count):
    calls = [asyncio.create_task(caller.ask(PROMPT, particle=p)) for p in range(count)]
    while not server.requests:
        await asyncio.sleep(0.005)
    return calls


async def test_a_dropped_particle_leaves_the_request_to_the_others(sharer, serve, both_transports):
    server, caller = serve(in_turn(*(Served(text, delay=0.3) for text in ("a a", "b", "c")))), sharer()
    dropped, *others = await sent_together(caller, server, 3)
    dropped.cancel()
    assert [reply.text for reply in await asyncio.gather(*others)] == ["b", "c"] and sizes(server) == [3]
    assert caller.gateway.sent == Usage(2, 100, 4, saved_tokens=100)
    (abandoned,) = caller.seen(CallAbandoned)
    assert not [event for event in caller.seen(CallStreamed) if event.call == abandoned.call]


async def test_a_request_that_all_have_left_is_cancelled(sharer, serve):
    server = serve(lambda body: Served(delay=60))
    for call in await sent_together(sharer(), server, 3):
        call.cancel()
    assert await asyncio.to_thread(server.hung_up.wait, 10)


async def test_the_parts_add_up_to_the_bill(sharer, serve):
    serve(in_turn(Served("a", cached=64), "b b b b", "c c"))
    caller = sharer(spending=Spending({"openai/test": (2, 10)}))
    replies = await together(caller, 3)
    paid = caller.gateway.sent
    assert (paid.prompt_tokens, paid.completion_tokens, paid.cached_tokens) == (100, 7, 64)
    assert paid.cost == pytest.approx((100 * 2 + 7 * 10) / 1e6)
    for reply in replies:
        assert reply.single_usage.prompt_tokens == 100
        assert reply.single_usage.cost == pytest.approx((100 * 2 + reply.single_usage.completion_tokens * 10) / 1e6)


@pytest.mark.parametrize(("total", "weights"), [(7, [1, 1, 1]), (0, [1, 2]), (5, [0, 0]), (1000, [3, 1, 0, 9])])
def test_nothing_is_lost_in_dividing(total, weights):
    assert sum(divided(total, weights)) == total and min(divided(total, weights)) >= 0


async def test_a_request_too_dear_for_the_cap_is_split(sharer, serve):
    server, purse = serve(lambda body: "word " * 10), Purse(0.45)
    caller = sharer(spending=Spending({"openai/test": (0, 10_000)}, purse))  # a reply costs 0.1
    outcomes = await together(caller, 8, max_tokens=10)
    assert [isinstance(outcome, BudgetSpent) for outcome in outcomes].count(False) == 4 == sum(sizes(server))
    assert purse.spent == pytest.approx(0.4) == caller.gateway.sent.cost


@pytest.mark.parametrize("counts", [(2, 6), (6, 2), (1, 6), (6, 1)])
@pytest.mark.parametrize("at_once", [False, True])
async def test_what_a_run_would_need_alone_does_not_depend_on_who_paid(sharer, numbered, counts, at_once):
    store = ReplyStore()
    callers = [sharer(recording=store) for _ in counts]
    if at_once:
        replies = await asyncio.gather(*map(together, callers, counts))
    else:
        replies = [await together(caller, count) for caller, count in zip(callers, counts, strict=True)]
    assert [reply.text for reply in replies[0][: min(counts)]] == [reply.text for reply in replies[1][: min(counts)]]
    assert sum(sizes(numbered)) == 6
    for caller, count in zip(callers, counts, strict=True):
        assert caller.gateway.consumed == Usage(count, 100, count, saved_tokens=100 * (count - 1))


async def test_keys_are_those_of_single_requests(sharer, numbered):
    shared, single = sharer(), sharer(share_prompts="off")
    await together(shared, 3)
    await together(single, 3)
    assert sizes(numbered) == [3, 1, 1, 1]
    assert {event.key for event in shared.seen(CallFinished)} == {event.key for event in single.seen(CallFinished)}
