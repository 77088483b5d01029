import pytest

from ppdl.events.types import CallStreamed, FileUsed
from ppdl.models.request import ModelError, SetupError

MODEL = "scripted/m.yaml"


async def test_the_first_matching_rule_answers(connect, write):
    write("{tokens_per_second: 1000, rules: [{last: ^b, replies: [at last]}, {when: a.b, replies: [true]}]}", "m.yaml")
    caller = connect()
    assert [(await caller.ask(*texts, model=MODEL)).text for texts in ("ab", "abc")] == ["at last", "true"]
    assert [event.text for event in caller.seen(CallStreamed)] == ["at", " last", "true"]
    assert (len(caller.seen(FileUsed)), caller.gateway.scripted) == (1, True)
    with pytest.raises(ModelError, match="no rule"):
        await caller.ask("c", model=MODEL)


async def test_draws_follow_weights_and_seed_but_not_order(connect, write):
    write("rules: [{replies: [{text: a, weight: 3}, b]}]", "m.yaml")

    async def draw(seed, particles):
        caller = connect(seed=seed)
        return {particle: (await caller.ask("hi", model=MODEL, particle=particle)).text for particle in particles}

    drawn = await draw(1, range(400))
    assert drawn == await draw(1, reversed(range(400))) != await draw(2, range(400))
    assert 270 < list(drawn.values()).count("a") < 330


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "m.yaml:1:1: .* empty"),
        ("rules: [\n}", "m.yaml:2:1: invalid YAML"),
        ("rules:\n\t- replies: [a]", "m.yaml:2:1: a tab cannot indent"),
        ("rules:\n- replies: [a]\n  replies: [b]", 'm.yaml:3:3: duplicate key "replies"'),
        ("rules:\n- replys: [a]", 'm.yaml:2:3: unknown field "replys"'),
        ("rules:\n- replies: [a]\n  when: (", "m.yaml:3:9: .* regular expression"),
        ("rules:\n- replies:\n  - probability: 2", "m.yaml:3:18: .* from 0 to 1"),
        ("rules:\n- replies: [{text: a, weight: 0}]", "m.yaml:2:3: .* weight 0"),
    ],
)
async def test_a_mistake_names_its_line(connect, write, text, says):
    write(text, "m.yaml")
    with pytest.raises(SetupError, match=says):
        await connect().ask("hi", model=MODEL)
