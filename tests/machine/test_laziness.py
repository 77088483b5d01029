"""A program means the same as if every call were waited for at once."""

import json
import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.loopback import Served


def call(reply, **fields):
    return {"model": "m", "input": "hi", "parameters": {"mock_response": reply}, **fields}


# They have the names of harmless methods, and each leaves a mark in `xs`.
USERS_PYTHON = {
    "count": {"code": "def count(items):\n    items.append('counted')\n    return 0\nresult = count"},
    "tools": {"data": {"get": "${ count }", "ask": "${ ask }"}},
    "meter": {
        "code": """class Meter:
    def __init__(self, marks): self.marks = marks
    def __getitem__(self, index): return self.reading
    def __bool__(self): return not self.reading
    @property
    def reading(self):
        self.marks.append("read")
        return 0
result = Meter(xs)"""
    },
    "meters": {"data": ["${ meter }"]},
}
LEAVES = st.sampled_from(
    [
        call("fine"),
        call("words", spec="integer"),
        call("[1", parser="jsonl"),
        call("${ 'x' if xs | length < 2 else '7' }", parser="json", spec="integer"),
        call("3", parser="json", spec="integer", **{"def": "n"}),
        {"factor": -1},
        {"factor": "${ -0.25 * (xs | length) }"},
        {"factor": "${ -pdl_rng.random() }"},
        "${ xs.append(n) }",
        "${ 1 / 0 }",
        "${ scored() }",
        {"call": "${ scored }"},
        {"code": "xs.append(len(xs)); result = 0"},
        {"code": "print('said'); result = 0"},
        "${ count(xs) }",
        "${ tools.get(xs) }",
        "${ tools['ask']() }",
        "${ meter.reading }",
        "${ [meter] | map(attribute='reading') | first }",
        "${ 'on' if meter else 'off' }",
        "${ meter[0] ~ ask() }",
        {"code": "result = count(xs)"},
        {"code": "result = tools['get'](xs) + len(ask())"},
        {"code": "result = len(meters) + meters[0][0]"},
        {"code": "result = len(xs) + n"},
        {"defs": {"said": call("fine"), "s": "${ count(xs) * (said | length) }"}, "factor": "${ s }"},
        {"defs": {"said": call("7"), "s": "${ (said | int) * meter.reading * 0 }"}, "factor": "${ s }"},
        {"defs": {"said": call("7"), "s": {"code": "result = tools['get'](xs) * len(said)"}}, "factor": "${ s }"},
        {"text": "written", "contribute": ["stdout"]},
        {"text": "t", "expectations": [{"expect": "e", "feedback": "${ review }"}]},
    ]
)


def compounds(blocks):
    several = st.lists(blocks, min_size=2, max_size=3)
    return st.one_of(
        st.builds(lambda kind, items: {kind: items}, st.sampled_from(["text", "lastOf", "array"]), several),
        st.builds(lambda a, b: {"lastOf": a, "fallback": b}, several, blocks),
        st.builds(lambda a: {"lastOf": a, "retry": 2, "fallback": "gave up"}, several),
        st.builds(lambda a: {"lastOf": a, "retry": {"tries": 1, "exceptions": "ZeroDivisionError"}}, several),
        st.builds(lambda a: {"repeat": a, "maxIterations": 2}, blocks),
        st.builds(lambda a: {"map": a, "maxIterations": 2, "maxWorkers": 1}, blocks),
        st.builds(lambda a: {"defs": {"f": {"function": {}, "return": a}}, "data": "${ f() }"}, several),
    )


def waiting_at_once(block):
    """Each call is followed by an expression that reads it."""
    if isinstance(block, list):
        return list(map(waiting_at_once, block))
    if not isinstance(block, dict):
        return block
    if "model" in block:
        name = block.get("def", "reply")
        return {"lastOf": [{**block, "def": name}, {"data": f"${{ {name} }}", "contribute": ["result"]}]}
    return {field: waiting_at_once(value) for field, value in block.items()}


def program_of(parts):
    return {
        "defs": {
            "n": 0,
            "xs": {"data": []},
            "scored": {"function": {}, "return": {"factor": -0.5}},
            "review": {"function": {"expectation": None, "response": None}, "return": -2},
            "ask": {"function": {}, "return": call("asked")},
            **USERS_PYTHON,
        },
        "array": [*({"lastOf": blocks, "fallback": "failed"} for blocks in parts), "${ [n, xs, pdl_rng.random()] }"],
    }


PARTS = st.lists(
    st.lists(st.recursive(LEAVES, compounds, max_leaves=6), min_size=1, max_size=3), min_size=1, max_size=2
)
seeded = settings(
    max_examples=250, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)


@seeded
@given(PARTS)
@pytest.mark.long
def test_results_scores_and_effects_are_those_of_waiting_for_every_call(run, capsys, parts):
    program = program_of(parts)
    lazy, printed = run(json.dumps(program)), capsys.readouterr().out
    eager = run(json.dumps(waiting_at_once(program)))
    assert (lazy.best, lazy.log_evidence, printed) == (eager.best, eager.log_evidence, capsys.readouterr().out)


@seeded
@given(PARTS)
@pytest.mark.long
def test_no_algorithm_repeats_or_skips_an_effect(run, capsys, parts):
    """With one particle nothing is copied. A vote evaluates no factor, so none here may draw."""
    program = json.dumps(program_of([[{"factor": -1}, *blocks] for blocks in parts]))
    program = program.replace("${ -pdl_rng.random() }", "-1")
    outcomes = [(run(program, algorithm=name).best, capsys.readouterr().out) for name in ("is", "smc", "maj")]
    assert outcomes[1] == outcomes[0] == outcomes[2]


@pytest.mark.parametrize("algorithm", ["is", "smc", "rejection"])
def test_a_factor_after_a_failed_reply_does_not_score(run, write, algorithm):
    write("rules: [{replies: ['7', seven]}]", "m.yaml")
    program = """
        lastOf: [{model: scripted/m.yaml, input: a, parser: json, spec: integer}, {factor: -2}, "${ pdl_rng.random() }", parsed]
        fallback: unparsed
    """  # noqa: E501
    shares = {
        answer.value: answer.probability for answer in run(program, algorithm=algorithm, particles=1000).distribution
    }
    assert shares["parsed"] == pytest.approx(1 / (1 + math.exp(2)), abs=0.025)


def test_a_later_iteration_of_a_map_does_not_score_if_an_earlier_one_fails(run):
    body = {"if": "${ i }", "then": {"factor": -5}, "else": call("words", spec="integer")}
    assert run(json.dumps({"map": body, "maxIterations": 2, "index": "i", "fallback": "saved"})).log_evidence == 0


@pytest.mark.parametrize("read", ["${ pdl_usage.model_calls }", {"code": "result = pdl_usage.model_calls"}])
def test_usage_counts_the_calls_before_it(run, read):
    assert run(json.dumps([call("a"), call("b"), read])).best == 2
    assert run(json.dumps({"repeat": call("a"), "until": "${ pdl_usage.model_calls >= 3 }"})).best == "aaa"


@pytest.mark.parametrize(
    "program",
    [
        "[CALL, {factor: -1}, {code: 'print(1); result = 1'}, CALL]",
        "{lastOf: [CALL, {code: 'import math; result = math.pi'}, '${ \"a\".upper() }', CALL], fallback: x}",
        "{lastOf: [CALL, {code: 'import os; result = os.sep', pure: true}, '${ range(2) }', CALL], fallback: x}",
        "{maxIterations: 2, map: [CALL, {factor: -1}], fallback: x}",
    ],
)
def test_independent_calls_still_overlap(run, serve, program):
    server = serve(lambda body: Served("ok", delay=0.3))
    run(program.replace("CALL", "{model: openai/m, input: hi}"))
    assert server.most_in_flight == 2


def test_python_finds_a_future_that_it_does_not_name(run):
    looked_up = {"code": "import sys; result = sys._getframe().f_globals['rep' + 'ly']"}
    assert run(json.dumps([call("late", **{"def": "reply"}), looked_up])).best == "late"
