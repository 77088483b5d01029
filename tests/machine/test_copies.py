"""A copy made at any factor goes on exactly as the original would have."""

import json
import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ppdl.inference import Estimate

STATE = "${ [n, xs, alias, box, pdl_context] }"
LEAVES = st.sampled_from(
    [
        "word",
        "${ xs | length }",
        "${ xs }",
        "${ missing }",
        "${ xs.append(n) }",
        {"factor": -1},
        {"factor": "${ -0.25 * (xs | length) }"},
        {"def": "n", "data": "${ n + 1 }"},
        {"def": "alias", "data": "${ box.inner }"},
        {"code": "alias.append(len(xs)); result = len(alias)"},
        {"code": "box['seen'] = box.get('seen', 0) + 1; result = box"},
        {"model": "m", "parameters": {"mock_response": "reply ${ n }"}},
        {"def": "alias", "model": "m", "input": "hi", "parameters": {"mock_response": "[1]"}, "parser": "json"},
        {"model": "m", "input": "hi", "parameters": {"mock_response": "late"}, "spec": "int"},
        {"call": "${ grow }"},
        "${ grow() }",
        "${ ask() }",
        "${ xs.append(2) or ask() }",
        {"code": "xs.append(3); result = ask()"},
        {"code": "result = ask() + '!'"},
        {"include": "part.pdl"},
        {"defs": {"lib": {"import": "lib"}}, "call": "${ lib.note }"},
        {"lang": "pdl", "code": "[{factor: -2}, made]"},
        {"text": "t", "expectations": [{"expect": "e", "feedback": "${ review }"}], "retry": 1},
    ]
)


def compounds(blocks):
    several = st.lists(blocks, min_size=1, max_size=3)
    joins = st.sampled_from([{"with": "-"}, {"as": "array"}, {"as": "lastOf"}])
    return st.one_of(
        st.builds(lambda kind, items: {kind: items}, st.sampled_from(["text", "lastOf", "array"]), several),
        st.builds(lambda items: {"array": items, "context": "independent"}, several),
        st.builds(lambda a, b: {"object": {"a": a, "b": b}}, blocks, blocks),
        st.builds(lambda a, b: {"defs": {"d": a}, "array": [b, "${ d }"]}, blocks, blocks),
        st.builds(lambda a, b: {"if": "${ n % 2 }", "then": a, "else": b}, blocks, blocks),
        st.builds(lambda a, join: {"repeat": a, "maxIterations": 2, "join": join}, blocks, joins),
        st.builds(lambda a: {"for": {"x": "${ [xs, []] }"}, "repeat": [a, "${ x.append(7) }"]}, blocks),
        st.builds(lambda a: {"map": a, "maxIterations": 2, "maxWorkers": 1}, blocks),
        st.builds(lambda a, b: {"lastOf": [a], "fallback": b}, blocks, blocks),
        st.builds(lambda a: {"lastOf": [a], "retry": 1, "fallback": "gave up"}, blocks),
        st.builds(lambda a: {"defs": {"f": {"function": {}, "return": a}}, "call": "${ f }"}, blocks),
        st.builds(lambda a: {"role": "system", "content": a}, blocks),
        st.builds(lambda a: {"lastOf": [a], "contribute": ["result"]}, blocks),
        st.builds(lambda a: {"model": "m", "input": {"text": [a]}, "parameters": {"mock_response": "r"}}, blocks),
    )


def program_around(blocks):
    return {
        "defs": {
            "n": 0,
            "xs": {"data": []},
            "alias": "${ xs }",
            "box": {"data": {"inner": "${ xs }"}},
            "grow": {"function": {}, "return": ["${ xs.append(0) }", {"factor": -0.5}, "${ xs.append(1) }"]},
            "ask": {
                "function": {},
                "return": ["${ xs.append(4) }", {"model": "m", "parameters": {"mock_response": "a"}}],
            },
            "review": {"function": {"expectation": None, "response": None}, "return": "${ [-1, 'More.'] }"},
        },
        "array": ["start", {"factor": -1}, *({"lastOf": [b], "fallback": "failed"} for b in blocks), STATE],
    }


def copying_into(outcomes, move):
    """Puts a copy in the place of one of two particles at every stop, and lets its original run on too."""

    async def copy_at_every_factor(population):
        turn = 0
        while await getattr(population, move)():
            population.resample([turn % 2] * 2, keep_scores=True)
            turn += 1
        outcomes.extend((particle.result, particle.score) for particle in population.particles)
        return Estimate()

    return copy_at_every_factor


@settings(max_examples=200, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.recursive(LEAVES, compounds, max_leaves=6), min_size=1, max_size=3))
@pytest.mark.long
def test_copies_give_the_result_context_and_score_of_a_straight_run(run, write, blocks):
    write('["${ xs.append(5) }", {factor: -1}, {def: n, data: "${ n + 2 }"}]', "part.pdl")
    write(
        """
        defs:
          notes: {data: []}
          pause: {factor: -1}
          note: {function: {}, return: ["${ notes.append(1) }", {factor: -1}, "${ notes | length }"]}
        """,
        "lib.pdl",
    )
    program = json.dumps(program_around(blocks))

    straight = run(program)
    outcomes = []
    run(program, algorithm=copying_into(outcomes, "to_next_factor"), particles=2)
    run(program, algorithm=copying_into(outcomes, "to_next_sample"), particles=2)

    assert len(outcomes) == 4
    for result, score in outcomes:
        assert result == straight.best
        assert math.isclose(score, straight.log_evidence)


CHANGE_AFTER_A_COPY = """
    lastOf:
    - {def: alias, data: "${ xs }"}
    - factor: ${ 0 if pdl_particle_id == 0 else -1e9 }
    - ${ pdl_rng.random() }
    - code: xs.append(pdl_particle_id); result = None
    - ${ alias }
"""


def test_a_list_changed_after_a_copy_stays_one_list_in_one_particle(run):
    report = run("    defs: {xs: {data: []}}" + CHANGE_AFTER_A_COPY, algorithm="smc", particles=3)
    assert ([answer.value for answer in report.distribution], report.ancestry) == ([[0], [1], [2]], ((0, 0, 0),))


def test_a_list_given_from_python_is_shared(run):
    xs = []
    run(CHANGE_AFTER_A_COPY, algorithm="smc", particles=3, data={"xs": xs})
    assert sorted(xs) == [0, 1, 2]


def test_a_list_given_on_the_command_line_belongs_to_each_particle(cli, write):
    done = cli("run", write(CHANGE_AFTER_A_COPY), "-n", 3, "-d", "xs: []", "--json")
    assert [answer["value"] for answer in json.loads(done.stdout)["distribution"]] == [[0], [1], [2]]


def test_copies_draw_their_own_random_numbers_and_a_seed_repeats_them(run):
    program = """
        - ${ pdl_rng.random() }
        - factor: ${ 0 if pdl_particle_id == 0 else -1e9 }
        - code: result = pdl_rng.random()
    """
    first, again, other = (run(program, algorithm="smc", particles=4, seed=seed) for seed in (1, 1, 2))
    assert len(first.distribution) == 4
    assert first.distribution == again.distribution != other.distribution


def test_a_loop_of_100000_iterations_keeps_every_result(run):
    assert run('{maxIterations: 100000, index: i, repeat: "${ i }", join: {as: array}}').best == list(range(100_000))
