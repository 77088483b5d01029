"""Whole runs with shared prompts: the posterior, the reports, and the real local server."""

import json
import math
import random
from collections import Counter
from pathlib import Path

import pytest

import ppdl
from ppdl.events import CallFinished, CallStreamed
from ppdl.report import Usage
from ppdl.settings import Settings

DOCUMENT = "- " + "word " * 100 + "\n- model: openai/test\n"
COINS = """
    - Toss.
    - def: tosses
      maxIterations: 3
      join: {as: array}
      repeat:
        lastOf:
        - {model: openai/test, def: toss}
        - factor: ${ 0 if toss == "heads" else -1 }
        - ${ toss }
    - ${ tosses.count("heads") }
"""
on_both_transports = pytest.mark.parametrize("transport", ["auto", "litellm"])


@pytest.mark.parametrize("algorithm", ["is", "smc", "async-smc"])
def test_the_posterior_is_the_exact_one(run, serve, algorithm):
    coin = random.Random(1)
    server = serve(lambda body: "heads" if coin.random() < 0.3 else "tails")
    program = "lastOf:\n" + COINS.replace("\n    ", "\n")
    report = run(program, algorithm=algorithm, particles=1500, workers=1500, share_prompts="on")
    evidence = 0.3 + 0.7 / math.e
    heads = 0.3 / evidence
    exact = {count: math.comb(3, count) * heads**count * (1 - heads) ** (3 - count) for count in range(4)}
    assert {answer.value: answer.probability for answer in report.distribution} == pytest.approx(exact, abs=0.07)
    assert report.log_evidence == pytest.approx(3 * math.log(evidence), abs=0.1)
    assert report.usage.model_calls == sum(body.get("n", 1) for body in server.requests) == 4500
    assert len(server.requests) < 1500


def test_a_response_shows_the_tokens_of_its_own_call(run, numbered):
    program = "lastOf:\n" + DOCUMENT + "  modelResponse: r\n- ${ r.usage.prompt_tokens ~ '/' ~ r.choices | length }"
    assert [answer.value for answer in run(program, particles=4, share_prompts="on").distribution] == ["100/1"]


def test_a_budget_counts_what_was_billed(run, numbered):
    program = DOCUMENT + "- model: openai/test\n"
    assert run(program, particles=4, token_budget=600, share_prompts="on").status == "finished"
    # One at a time, since last replies that come together would all be in before the budget is looked at.
    assert run(program, particles=4, token_budget=600, workers=1, share_prompts="off").status == "budget"


def test_the_report_says_what_was_saved_and_its_log_is_reused(write, cli, numbered):
    program = write(DOCUMENT)
    first = cli("run", program, "-n", 8, "--share-prompts", "on", "--log", "run.jsonl")
    assert "8 calls · 108 tokens · 700 prompt tokens saved" in first.stdout + first.stderr
    again = json.loads(cli("run", program, "-n", 12, "--share-prompts", "on", "--reuse", "run.jsonl", "--json").stdout)
    assert [body["n"] for body in numbered.requests] == [8, 4] and len(again["distribution"]) == 12
    assert again["usage"] == {"model_calls": 4, "prompt_tokens": 100, "completion_tokens": 4, "saved_tokens": 300}
    assert again["usage_alone"] == {
        "model_calls": 12,
        "prompt_tokens": 100,
        "completion_tokens": 12,
        "saved_tokens": 1100,
    }


def test_an_unknown_address_gets_single_requests_unless_asked(run, numbered):
    assert run(DOCUMENT, particles=3).usage == Usage(3, 300, 3)


def test_an_evaluation_says_what_each_setting_would_need_alone(write, cli, numbered):
    write('{"question": "q", "answer": "a"}\n', "rows.jsonl")
    options = "--algo", "maj,is", "-n", "2,6", "--share-prompts", "on", "--json"
    found = json.loads(cli("eval", write(DOCUMENT), "rows.jsonl", *options).stdout)
    alone = {
        (line["particles"], line["usage_alone"]["prompt_tokens"], line["usage_alone"]["completion_tokens"])
        for line in found["rows"]
    }
    assert alone == {(1, 100, 1), (2, 100, 2), (6, 100, 6)}
    assert found["usage"]["prompt_tokens"] == 100 * len(numbered.requests) and found["usage"]["model_calls"] == 6


def test_the_setting_takes_yamls_booleans_and_refuses_other_words(run):
    assert [Settings(share_prompts=given).share_prompts for given in (True, False)] == ["on", "off"]
    with pytest.raises(ppdl.PdlError, match='unknown way to share prompts "always"'):
        Settings(share_prompts="always")


def replies_in(events):
    return [event.reply for event in events if isinstance(event, CallFinished)]


@on_both_transports
def test_the_real_server_gives_each_particle_its_own_reply(run, transport):
    events = []
    program = "{model: local/smollm2, input: Make up a name., parameters: {max_tokens: 6, temperature: 1.5}}"
    report = run(program, particles=10, transport=transport, listener=events.append)
    replies = replies_in(events)
    (prompt,) = {reply.single_usage.prompt_tokens for reply in replies}
    assert (report.usage.prompt_tokens, report.usage.saved_tokens, report.warnings[1:]) == (2 * prompt, 8 * prompt, ())
    assert len(report.distribution) >= 7
    for event in (event for event in events if isinstance(event, CallFinished)):
        pieces = [each.text for each in events if isinstance(each, CallStreamed) and each.call == event.call]
        assert "".join(pieces) == event.reply.text
        assert event.reply.usage.completion_tokens == 6 or event.reply.finish_reason == "stop"


@on_both_transports
def test_the_real_server_names_the_stop_of_each_choice(run, transport):
    events = []
    program = """
        - Tell a tale.
        - {role: assistant, content: "One day, a cat"}
        - {model: local/smollm2, continue: true, parameters: {stop: [" a", " the", " to", ",", "."], max_tokens: 4}}
    """
    assert run(program, particles=8, transport=transport, listener=events.append).usage.saved_tokens
    for reply in replies_in(events):
        assert reply.text.endswith((" a", " the", " to", ",", ".")) == (reply.finish_reason == "stop_sequence")
        assert "One day" not in reply.text
    assert "stop_sequence" in {reply.finish_reason for reply in replies_in(events)}


@on_both_transports
def test_the_posterior_on_the_real_server_follows_its_own_logprobs(run, transport):
    """The exact answer is the server's distribution for one token, weighed by the factor."""
    program = """
        lastOf:
        - Name a colour, in one word.
        - model: local/smollm2
          def: token
          parameters: {max_tokens: 1, temperature: 1, logprobs: true, top_logprobs: 3,
                       extra_body: {top_k: 3, top_p: 1, min_p: 0}}
        - factor: ${ -(token | length) / 3 }
        - ${ token }
    """
    events = []
    report = run(program, algorithm="smc", particles=400, transport=transport, listener=events.append)
    replies = replies_in(events)
    assert all(reply.logprobs[0]["token"] == reply.text for reply in replies)
    weights = Counter()
    for reply in replies:  # the arithmetic differs a little from one batch to the next
        chances = {each["token"]: math.exp(each["logprob"]) for each in reply.logprobs[0]["top_logprobs"]}
        assert reply.text in chances
        for token, chance in chances.items():
            weights[token] += chance / sum(chances.values()) * math.exp(-len(token) / 3)
    exact = {token: weight / sum(weights.values()) for token, weight in weights.items()}
    found = {answer.value: answer.probability for answer in report.distribution}
    assert dict.fromkeys(exact, 0) | found == pytest.approx(exact, abs=0.09)
    assert report.usage.saved_tokens > 4 * report.usage.prompt_tokens


@on_both_transports
def test_particles_that_go_on_find_their_prompt_in_the_real_servers_cache(run, smollm2, transport):
    program = """
        - ${ way ~ " is how this is sent. " ~ "Tell a tale of a cat. " * 15 }
        - {model: local/smollm2, parameters: {max_tokens: 1}}
        - factor: ${ stdlib.llm_as_judge("local/smollm2", "Is " ~ pdl_particle_id ~ " even?") * 0 }
        - Now as particle ${ pdl_particle_id }.
        - {model: local/smollm2, parameters: {max_tokens: 1}}
    """
    events = []
    run(program, algorithm="smc", particles=8, transport=transport, data={"way": transport}, listener=events.append)
    replies = [reply for reply in replies_in(events) if not reply.logprobs]
    first, second = replies[:8], replies[8:]
    assert [reply.usage.cached_tokens >= first[0].single_usage.prompt_tokens - 1 for reply in second] == [True] * 8
    assert not list(Path(smollm2.folder).iterdir())
