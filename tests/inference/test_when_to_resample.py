"""SMC resamples when a particle is really about to draw a sample, and keeps what is paid for when it is cut short."""

import math
import random

import pytest

from ppdl.inference.resampling import SCHEMES
from ppdl.inference.weights import normalised

CALL = "{model: m, input: hi, parameters: {mock_response: ok}}"
PROGRAM = f"""
    defs:
      x: ${{ pdl_particle_id }}
      log: {{data: []}}
      ask: {{function: {{}}, return: {CALL}}}
      note_and_ask: {{function: {{}}, return: [{{code: "log.append(1); result = 0"}}, {CALL}]}}
      tools: {{data: {{ask: "${{ ask }}", lint: "${{ 'a'.upper }}"}}}}
    lastOf:
    - factor: ${{ 0 if x == 0 else -4.564 }}
    - AFTER
    - ${{ [x, log | length] }}
"""


@pytest.fixture
def after_a_factor(run, write):
    write("rules: [{replies: [{probability: 0.5}]}]", "judge.yaml")
    write("import random\ndef draw(): return random.random()", "dice.py")
    write("def double(n): return 2 * n", "sums.py")
    return lambda block: run(PROGRAM.replace("AFTER", block), algorithm="smc", particles=5)


@pytest.mark.parametrize(
    "block",
    [
        "{code: result = int(x)}",
        "{code: 'import sums; result = sums.double(x)'}",
        "{args: [echo]}",
        "{factor: -1}",
        '{factor: \'${ stdlib.llm_as_judge("scripted/judge.yaml", "Is it?") }\'}',
        "{factor: '${ ask() | length }'}",
        "{defs: {said: '${ ask() }'}, factor: '${ said | length }'}",
        f"{{if: '${{ x > 9 }}', then: {CALL}}}",
        "${ ask() if x > 9 else 0 }",
        "{code: result = ask() if x > 9 else 0, draws: false}",
        "{code: 'secrets = rand = 1; result = secrets + rand  # random'}",
        "{args: [echo, random], draws: false}",
        "{code: 'result = tools[\"lint\"]()'}",
        "{defs: {said: '${ ask() }', n: {code: 'import os; result = len(said)'}}, factor: '${ n }'}",
        "${ tools.lint() }",
    ],
)
def test_with_no_sample_to_come_the_weights_stay_exact(after_a_factor, block):
    report = after_a_factor(block)
    assert (report.ancestry, report.errors) == ((), ())
    assert report.distribution[0].probability == pytest.approx(0.96, abs=0.001)


@pytest.mark.parametrize(
    ("block", "effects"),
    [
        (CALL, 0),
        ("${ ask() }", 0),
        ("${ tools.ask() }", 0),
        ("${ note_and_ask() }", 1),
        ("${ log.append(1) or ask() }", 1),
        ("{code: 'log.append(1); result = ask()'}", 1),
        ("{maxIterations: 2, map: '${ note_and_ask() }'}", 2),
        ('{code: \'log.append(1); result = tools["a" + "sk"]()\'}', 1),
        ("{defs: {f: {code: 'result = lambda: ask()'}}, code: 'log.append(1); result = f()'}", 1),
        ("{code: 'result = log.append(1)', draws: true}", 1),
        ("{defs: {f: {code: 'result = lambda n: ask()'}}, call: '${ f }', args: {n: '${ x }'}}", 0),
        ("{args: [echo], draws: true}", 0),
        ("${ pdl_rng.random() }", 0),
        ("${ [1, 2] | random }", 0),
        ("{code: 'import random; log.append(1); result = random.random()'}", 1),
        ("{code: 'import dice; result = dice.draw()'}", 0),
    ],
)
def test_a_sample_is_steered_wherever_it_is_drawn_and_no_effect_is_repeated(after_a_factor, block, effects):
    report = after_a_factor(block)
    assert (len(report.ancestry), report.best, report.ess) == (1, [0, effects], 5)


def test_a_draw_that_was_not_foreseen_keeps_the_weights_exact_and_is_mentioned(after_a_factor):
    hidden = "{defs: {box: {data: [['${ ask }']]}}, code: 'log.append(1); result = box[0][0]()'}"
    report = after_a_factor(hidden)
    assert (report.ancestry, report.best) == ((), [0, 1]) and "draws: true" in report.warnings[0]
    assert report.distribution[0].probability == pytest.approx(0.96, abs=0.001)


@pytest.mark.parametrize("algorithm", ["smc", "async-smc", "beam"])
@pytest.mark.parametrize(
    "block",
    [
        "{code: 'tools[\"charge\"](); result = ask()'}",
        "{code: 'result = card.charged + ask()'}",
        "{code: 'result = sorted([1], key=tools[\"charge\"]) and ask()'}",
        "'${ card.charged ~ ask() }'",
        "'${ ([card] | join(attribute=\"charged\")) ~ ask() }'",
        "{data: ['${ card.charged }', '${ ask() }']}",
        "{maxIterations: 1, map: '${ card.charged ~ pdl_rng.random() }'}",
    ],
)
def test_python_is_never_run_twice(run, algorithm, block):
    charges = []

    class Card:
        @property
        def charged(self):
            charges.append(1)
            return ""

    data = {"card": Card(), "tools": {"charge": lambda *_: charges.append(1)}}
    program = f"[{{def: ask, function: {{}}, return: {CALL}}}, {{factor: '${{ -pdl_particle_id }}'}}, {block}]"
    assert run(program, algorithm=algorithm, particles=3, data=data).errors == () and len(charges) == 3


@pytest.mark.parametrize("infinity", ["inf", ".inf", "float('inf')"])
def test_an_expression_can_rule_out(run, infinity):
    report = run(f"- factor: ${{ 0 if pdl_particle_id else -{infinity} }}\n- ${{ pdl_particle_id }}", particles=2)
    assert ([(each.value, each.probability) for each in report.distribution], report.errors) == ([(1, 1)], ())
    assert run("[{def: inf, data: 3}, '${ inf }']").best == 3


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("tied", [False, True])
def test_no_resamplers_error_depends_on_the_order(scheme, tied):
    """Odd positions hold one answer. With ties, a last particle takes half of the weight."""
    weights = normalised([0] * 999 + [math.log(999)] if tied else [-1, 0] * 500)
    exact = sum(weights[1::2])
    for seed in range(20):
        odd = sum(ancestor % 2 for ancestor in SCHEMES[scheme](weights, random.Random(seed)))
        assert odd / 1000 == pytest.approx(exact, abs=0.045)


@pytest.mark.parametrize("ending", [{"token_budget": 18}, {"timeout": 0.7}, {"stop_when": "result == 'good'"}], ids=str)
@pytest.mark.parametrize("last", ["${ answer }", "${ pdl_rng.choice([answer]) }"])
def test_a_run_that_is_cut_short_counts_the_particles_whose_calls_are_paid(run, write, ending, last):
    write("rules: [{last: slow, replies: [{text: slow, delay: 30}]}, {replies: [{text: good, delay: 0.1}]}]", "m.yaml")
    program = f"""
        - {{model: scripted/m.yaml, input: "${{ 'slow' if pdl_particle_id == 9 else 'quick' }}", def: answer}}
        - factor: ${{ -(answer | length) }}
        - {last}
    """
    report = run(program, algorithm="smc", particles=10, **{"timeout": 2, **ending})
    is_solved = "stop_when" in ending and "pdl_rng" not in last  # a draw waits for the resampling, until the timeout
    assert (report.best, report.distribution[0].count) == ("good", 1 if is_solved else 9)


def test_rejection_goes_on_after_a_round_of_failures(run):
    report = run("[{if: '${ pdl_particle_id % 10 < 8 }', then: '${ 1 / 0 }'}, ok]", algorithm="rejection", particles=5)
    assert (report.best, report.distribution[0].count) == ("ok", 5)


@pytest.mark.parametrize("particles", [1, 3])
def test_rejections_evidence_is_unbiased(run, particles):
    program = "factor: ${ 0 if pdl_rng.random() < 0.5 else '-inf' }"
    estimates = [
        run(program, algorithm="rejection", particles=particles, seed=seed).log_evidence for seed in range(500)
    ]
    assert sum(map(math.exp, estimates)) / 500 == pytest.approx(0.5, abs=0.03 if particles == 3 else 0.06)


def test_equal_instances_of_a_class_that_each_particle_defines_merge(run):
    program = """
        code: |
          import dataclasses, enum
          Kind = enum.Enum("Kind", "odd even")
          Answer = dataclasses.make_dataclass("Answer", ["kind", "parts"])
          result = Answer(Kind.odd if pdl_particle_id % 2 else Kind.even, [1])
    """
    assert [answer.count for answer in run(program, particles=5).distribution] == [3, 2]


def test_the_seed_decides_jinjas_random_and_sets_have_one_order(run):
    program = """
        defs: {words: {code: result = set("ponmlkjihgfedcba")}}
        array:
        - ${ [range(10 ** 6) | random, [range(10 ** 6)] | map("random"), words | random] }
        - {lang: jinja, code: "{{ range(10 ** 6) | random }}"}
        - ${ [words | join, words | first] }
        - {for: {word: "${ words }"}, repeat: "${ word }"}
        - "all: ${ words }"
    """
    first, again, other = (run(program, seed=seed).best for seed in (1, 1, 2))
    assert first == again and first[0] != other[0] and first[1] != other[1]
    assert first[2:4] == [["abcdefghijklmnop", "a"], "abcdefghijklmnop"] and first[4].startswith("all: {'a', 'b', 'c'")
