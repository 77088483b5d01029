from pathlib import Path

import pytest

from ppdl.events import types as events
from ppdl.events.log import read_log
from ppdl.report import Usage
from ppdl_tui.state.advice import advice
from ppdl_tui.state.story import plain, story
from ppdl_tui.widgets.particles.panel import ParticlePanel
from tests.app.driving import called, final_screen, finished, fold, live, scored, screen_text, see, showing, started

RECORDED = read_log(Path(__file__).with_name("hexagonal.jsonl"))


def replied(call, text, **fields):
    return events.CallFinished(call=call, reply=events.Reply(text, Usage(1, 2, 3), **fields), key=f"k{call}")


async def test_the_winning_answer_leads_back_to_its_prompts_and_verdicts(example):
    async with live(example, (160, 90), seed=32) as (pane, pilot):
        await final_screen(pane, pilot)
        await pilot.press("tab")
        assert screen_text(pilot.app).count("▲ ") == 5
        await pilot.press("enter")
        text = await see(pilot, "particle #0", "#2 → #0")
    for words in (
        "First give a short plan, with no code.",
        "Would this plan solve the task?",
        'parameters {"top_logprobs": 5, "logprobs": true}',
        "P(true) = 97.00 %",
        "resampling 1: #2 had 49.97 % of the weight, and was copied to #0",
        "2 messages as above",
        "return 1 + 3 * n * (n - 1)",
    ):
        assert words in text


async def test_scrubbing_back_shows_the_run_as_it_stood_and_why_a_particle_ended():
    async with showing(*RECORDED) as pilot:
        await pilot.press("[")
        text = await see(pilot, "at resampling 1 of 1", "10 calls", "No answer yet")
        assert "solution" not in text
        await pilot.press("enter")
        await see(pilot, "✗ ended", "its score was -7.82, and the best was -0.03")
        await pilot.press("escape", "]")
        await see(pilot, "✓ finished", "15 calls")


async def test_a_double_click_above_a_resampling_opens_the_particle_that_stood_there():
    async with showing(*RECORDED, size=(120, 60)) as pilot:
        await pilot.double_click(ParticlePanel, offset=(4, 6))
        await see(pilot, "particle #0  ✗ ended")


async def test_the_overview_sorts_and_reaches_ended_particles():
    async with showing(*RECORDED, size=(120, 30)) as pilot:
        await pilot.press("o")
        text = await see(pilot, "2 lineages left", "5 particles · 3 ended · by weight")
        assert text.rindex("23.08 %") < text.index("7.69 %")
        await pilot.press("S", "S", "S")
        text = await see(pilot, "by place")
        assert text.rindex("23.08 %") > text.index("7.69 %")
        await pilot.press("G", "enter")
        await see(pilot, "particle #4  ✗ ended")


async def test_search_finds_words_across_a_line_break_and_diff_shows_what_differs():
    long = "filler " * 9 + "needle in haystack\n" + "row\n" * 60 + "Needle in  haystack"
    async with showing(started(2), called(0, 0), replied(0, long), called(1, 1), replied(1, "other")) as pilot:
        await pilot.press("enter", "/", *"needle in haystack", "enter")
        await see(pilot, "match 1 of 2")
        await pilot.press("n")
        await see(pilot, "match 2 of 2", "Needle in  haystack")
        await pilot.press("d", "enter")
        await see(pilot, "- #1 · + #0", "-     other", "+     row")


def test_the_messages_of_each_call_are_those_that_the_server_got(run, numbered):
    recorded = []
    program = """
        repeat: {lastOf: [next, {model: openai/m, def: a}, {factor: "${ a and pdl_rng.random() * 3 }"}]}
        maxIterations: 4
    """
    run(program, algorithm="smc", particles=4, listener=recorded.append)
    state = fold(recorded)
    sent = [state.messages_of(event) for event in recorded if isinstance(event, events.CallStarted)]
    assert sorted(map(str, sent)) == sorted(str(request["messages"]) for request in numbered.requests)


def test_reasoning_tool_calls_and_absorbed_errors_are_told(run):
    tool = {"id": "1", "function": {"name": "look_up", "arguments": '{"q": "x"}'}}
    state = fold([started(1), called(0, 0), replied(0, "", reasoning="hmm", tool_calls=(tool,))])
    assert 'hmm\n  reply\n    → look_up(q="x")' in plain(story(state, state.tracks[0]))
    recorded = []
    run("{code: 1 / 0, fallback: fine}", listener=recorded.append)
    state = fold(recorded)
    assert "absorbed by fallback" in plain(story(state, state.tracks[0]))


def test_a_late_reply_counts_for_the_copies_too():
    band = events.Resampled(step=1, log_weights=(0, 0, 0), ancestors=(1, 1, 2), ess=3)
    assert [track.tokens for track in fold([started(), called(1, 0), band, replied(0, "a")]).tracks] == [5, 5, 0]


@pytest.mark.parametrize(
    ("recorded", "words"),
    [
        ([e for p in range(3) for e in (called(p, p), replied(p, "same"))], "is the temperature 0?"),
        ([scored(p, -1.0) for p in range(3)], "gives every particle -1.00"),
        ([events.Resampled(step=1, log_weights=(0, -9, -9), ancestors=(0, 0, 0), ess=1.0)], "all the weight"),
    ],
)
async def test_an_unhealthy_run_gets_advice(recorded, words):
    async with showing(started(), *recorded) as pilot:
        await see(pilot, words)


def test_a_healthy_run_gets_none():
    assert advice(fold(RECORDED), 0) == []


HOSTILE = "[/] \x1b[2J\x1b]0;x\x07 六角 " + "word " * 19_990 + "\n```python\nx = '[/'\n```\nthe end"


@pytest.mark.parametrize("size", [(80, 24), (200, 60)], ids=["80x24", "200x60"])
@pytest.mark.parametrize("particles", [1, 5, 40, 1000])
@pytest.mark.long
async def test_every_screen_is_readable_at_every_scale(particles, size):
    recorded = [started(particles)]
    for p in range(particles):
        recorded += [called(p, p), replied(p, HOSTILE), scored(p, -p / 100)]
    ancestors = tuple(p - p % 2 for p in range(particles))
    recorded.append(events.Resampled(step=1, log_weights=(0.0,) * particles, ancestors=ancestors, ess=particles))
    recorded += [finished(p, f"{p} {HOSTILE}"[: 200 if p else None], p, step=1) for p in range(particles)]
    async with showing(*recorded, size=size) as pilot:
        for keys, words in (
            ((), ("#0", "x = '[/'", "the end")),
            (("o",), ("family tree", f"{particles} particle")),
            (("enter",), ("particle #0", "[/] ␛[2J␛]0;x␇")),
            (("G",), ("x = '[/'", "the end")),
        ):
            await pilot.press(*keys)
            assert "\x1b" not in await see(pilot, *words)
            assert {strip.cell_length for strip in pilot.app.screen._compositor.render_strips()} == {size[0]}
