import math

import pytest

from ppdl.events.types import Advice, Reply
from ppdl.models.judge import bool_confidence, reward
from ppdl.models.request import ModelError
from ppdl.models.response import as_response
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


async def test_a_scripted_judge_gives_its_probability(connect, write):
    write("rules: [{replies: [{probability: 1e-7}]}]", "m.yaml")
    assert await connect().judge("scripted/m.yaml") == pytest.approx(math.log(1e-7))
