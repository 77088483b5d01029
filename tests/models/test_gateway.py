import asyncio

import pytest

from ppdl.events.types import CallFinished, CallStarted, MessageStored
from ppdl.models.request import BudgetSpent


async def test_a_growing_conversation_is_logged_once(connect):
    caller = connect()
    for conversation in ("a", "ab", "abc", "abd", "b"):
        await caller.ask(*conversation, mock_response="ok")
    assert [event.message["content"] for event in caller.seen(MessageStored)] == list("abcd")
    calls = [(event.extends, event.shared, event.messages) for event in caller.seen(CallStarted)]
    assert calls == [(None, 0, (0,)), (0, 1, (1,)), (1, 2, (2,)), (1, 2, (3,)), (None, 0, (1,))]


async def test_keys_tell_calls_apart_and_ignore_api_keys(connect):
    runs = []
    for api_key in ("sk-first-0123456789", "sk-second-0123456789"):
        caller = connect()
        for particle in (0, 0, 1):
            await caller.ask("hi", particle=particle, mock_response="ok", api_key=api_key)
        runs.append([event.key for event in caller.seen(CallFinished)])
        assert api_key not in repr(caller.events)
    assert runs[0] == runs[1]
    assert len(set(runs[0])) == 3


async def test_the_reply_that_spends_the_budget_is_the_last(connect, write):
    write("rules: [{when: slow, replies: [{text: late, delay: 600}]}, {replies: [one two three]}]", "m.yaml")
    told = []
    caller = connect(token_budget=3, workers=2, on_budget_spent=lambda: told.append(True))
    calls = [caller.ask(text, model="scripted/m.yaml") for text in ("slow", "fast", "queued")]
    slow, fast, queued = await asyncio.gather(*calls, return_exceptions=True)
    assert (type(slow), fast.text, type(queued)) == (BudgetSpent, "one two three", BudgetSpent)
    with pytest.raises(BudgetSpent):
        await caller.ask("more", mock_response="ok")
    assert (told, len(caller.seen(CallStarted))) == ([True], 2)
