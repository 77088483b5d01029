import math

import pytest

from ppdl.events.types import Advice, CallStarted, Reply
from ppdl.models.judge.scoring import bool_confidence, reward
from ppdl.models.judge.verdicts import stated_verdict
from ppdl.models.request import ModelError
from ppdl.models.services.response import as_response
from ppdl.report import Usage
from tests.loopback import Served

pytestmark = pytest.mark.usefixtures("both_transports")


def response(*tokens):
    """Each token is a word, or a mapping of alternatives to probabilities with the chosen one first."""
    content = []
    for token in tokens:
        listed = {token: 1.0} if isinstance(token, str) else token
        top = [{"token": word, "logprob": math.log(p) if p else -9999.0} for word, p in listed.items()]
        content.append({**top[0], "top_logprobs": top})
    return as_response(Reply("".join(token["token"] for token in content), Usage(), logprobs=tuple(content) or None))


@pytest.mark.parametrize(
    ("tokens", "p_true"),
    [
        ([{"true": 0.4, " True": 0.1, "yes": 0.1, "False": 0.2, "Hm": 0.2}], 0.75),
        (["1", ".", {" True": 0.9, " False": 0.1}], 0.9),
        (["<think>", "true", "?", "</think>", {"false": 0.8, "true": 0.2}], 0.2),
        ([{"false": 0.9, "Hm": 0.01}], 0.01 / 0.91),
        ([{"false": 0.999, "true": 0}], 0.001),
        ([{"TR": 0.7, "FALSE": 0.3}, "UE"], 0.7),
    ],
)
def test_reward_reads_the_verdict_token(tokens, p_true):
    assert reward(response(*tokens)) == pytest.approx(math.log(p_true))


@pytest.mark.parametrize(("value", "says"), [(response(), "no logprobs"), (response("Hm"), "no verdict"), ("x", "raw")])
def test_reward_says_what_is_missing(value, says):
    with pytest.raises(ValueError, match=says):
        reward(value)


@pytest.mark.parametrize("token", [{"false": 0.3, "true": 0.7}, {"true": 0.3, "false": 0.7}])
def test_confidence_is_in_the_verdict_given_even_if_it_was_unlikely(token):
    assert bool_confidence(response(token)) == pytest.approx(math.log(0.3))


async def test_the_judge_makes_one_plain_call(serve, connect):
    server = serve(lambda _: Served(p_true=0.3))
    assert await connect().judge() == pytest.approx(math.log(0.3))
    [body] = server.requests
    assert not body.get("stream")
    assert "one word" in body["messages"][-1]["content"]


async def test_without_logprobs_verdicts_are_sampled(serve, connect):
    server = serve(lambda body: Served("logprobs are not supported", status=400) if "logprobs" in body else "True.")
    caller = connect()
    assert [await caller.judge(), await caller.judge()] == [pytest.approx(math.log(5.5 / 6))] * 2
    assert (len(server.requests), len(caller.seen(Advice))) == (11, 1)


async def test_a_judge_that_gives_no_verdict_fails(connect):
    with pytest.raises(ModelError, match="neither true nor false"):
        await connect().judge(mock_response="Perhaps.")


@pytest.mark.parametrize(
    ("verdict", "answers"),
    {
        True: [
            *("true", "**True**", "1. True", "Yes, none of the steps is false.", "True. It has no false step."),
            *(
                '{"verdict": true}',
                '```json\n{"reason": "no flaw", "correct": "yes"}\n```',
                "I checked.\nAnswer: **yes**",
            ),
            *("Is it false?</think>True", "So \\boxed{\\text{True}}"),
        ],
        False: [
            *("No, that is not true.", "No. It returns True for an empty list.", "False: 2 + 2 is 4"),
            *("The answer is false. is_prime(1) returns True.", "Verdict: false (true only when n is 1)"),
            *('{"correct": false, "reason": "it returns True for 1"}', "No, it isn't correct."),
        ],
        None: [
            *("Not true.", "I find no mistake.", "No mistake was found.", "True or false? Hard to say.", "True/False"),
            *(
                "Yes, that is false.",
                "No, the solution is correct.",
                "True. Wait, actually false.",
                "Verdict: not true",
            ),
            *(
                "Answer: true\nVerdict: false",
                "The expected answer is True, so the code is wrong.",
                "True positives lack.",
            ),
            *(
                "The answer is True, but the code returns False.",
                '{"has_errors": true}',
                "<think>true",
                "Answer: true or false",
            ),
            *(
                '{"steps": [{"correct": true}], "sound": 0}',
                '{"verdict": true, "correct": false}',
                "It is hardly true.",
            ),
        ],
    }.items(),
)
def test_a_verdict_is_stated_or_there_is_none(verdict, answers):
    assert [answer for answer in answers if stated_verdict(answer) is not verdict] == []


def test_of_a_reply_that_was_cut_off_only_the_opening_counts():
    answers = ["False. The sum", '{"verdict": true', "Yes, so they want me to", "Try it. Answer: true. Or"]
    assert [stated_verdict(answer, cut_off=True) for answer in answers] == [False, True, None, None]


def test_the_logprobs_are_those_of_the_verdict_and_not_of_a_later_word():
    tokens = [{"No": 0.99, "Yes": 0.01}, ",", " that", " is", " not", {" true": 0.9, " false": 0.1}, "."]
    assert reward(response(*tokens)) == pytest.approx(math.log(0.01))
    assert reward(response('{"', "verdict", '":', {" false": 0.7, " true": 0.3}, "}")) == pytest.approx(math.log(0.3))


async def test_the_verdict_is_bound_and_short_and_its_key_is_the_released_one(serve, connect):
    server, caller = serve(lambda _: Served(p_true=0.3)), connect()
    await caller.judge()
    [body] = server.requests
    assert (body["max_tokens"], body["response_format"]["json_schema"]["strict"]) == (32, True)
    assert caller.seen(CallStarted)[0].key == "5bda983927c072793d3d5ecf:0::0"


@pytest.mark.parametrize(("model", "limits"), [("openai/m", [32, None, None]), ("openai/qwen3-thinking", [None, None])])
async def test_a_judge_that_reasons_is_left_room(serve, connect, model, limits):
    cut_off = Served("<think>They want true or false. Let me", finish_reason="length")
    server = serve(lambda body: cut_off if "max_tokens" in body else Served(p_true=0.3, reasoning="Hm."))
    caller = connect()
    assert [await caller.judge(model), await caller.judge(model)] == [pytest.approx(math.log(0.3))] * 2
    assert [body.get("max_tokens") for body in server.requests] == limits
    assert caller.gateway.sent.model_calls == len(limits)


async def test_with_no_verdict_the_judge_is_asked_again_and_then_quoted(serve, connect):
    unclear = Served(
        "Not true.", choice={"logprobs": {"content": [{"token": "Not true.", "logprob": 0, "top_logprobs": []}]}}
    )
    answers = iter([unclear, Served(p_true=0.2), *[unclear] * 5])
    server = serve(lambda _: next(answers))
    assert await connect().judge() == pytest.approx(math.log(0.2)) and len(server.requests) == 2
    with pytest.raises(ModelError, match=r"neither true nor false, but 'Not true\.'"):
        await connect().judge()


async def test_a_scripted_judge_gives_its_probability(connect, write):
    write("rules: [{replies: [{probability: 1e-7}]}]", "m.yaml")
    assert await connect().judge("scripted/m.yaml") == pytest.approx(math.log(1e-7))
