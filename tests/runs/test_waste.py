"""Calls that can change nothing are not sent."""

import itertools
import json

import pytest

from ppdl.language.analysis.checker import check
from tests.loopback import Served

ASK = "{model: openai/m, input: hi}"
JUDGE = '${ stdlib.llm_as_judge("openai/j", "Is it?") }'


@pytest.mark.parametrize("algorithm", ["is", "smc", "rejection", "beam"])
@pytest.mark.parametrize(
    "rest",
    [
        ASK,
        f"{{factor: '{JUDGE}'}}",
        f"{{maxIterations: 2, map: {ASK}}}",
        f"{{lastOf: [{ASK}], retry: 3, fallback: {ASK}}}",
    ],
)
def test_a_particle_that_is_ruled_out_pays_no_more(run, numbered, algorithm, rest):
    report = run(
        f"[{{if: '${{ pdl_particle_id == 0 }}', then: [{{factor: -.inf}}, {rest}]}}, ok]",
        algorithm=algorithm,
        particles=2,
    )
    assert (numbered.requests, report.best, report.errors, report.warnings) == ([], "ok", (), ())


def test_a_particle_whose_reply_has_failed_pays_no_more(run, numbered):
    report = run(
        "[{model: openai/m, input: hi, spec: integer}, {maxIterations: 5, repeat: [More., {model: openai/m}]}]"
    )
    assert len(numbered.requests) == 1 and "does not meet its spec" in report.errors[0].problem.message


@pytest.mark.parametrize(
    ("middle", "calls"),
    [
        (f"{{defs: {{s: '{JUDGE}'}}, factor: '${{ s }}'}}", 0),
        (f"{{def: s, data: '{JUDGE}'}}, {{def: t, code: result = 2 * s}}, {{factor: '${{ t }}'}}", 0),
        (f"{{defs: {{s: '{JUDGE}', t: {{code: 'import os; result = s'}}}}, factor: '${{ t }}'}}", 1),
        (f"{{defs: {{s: '{JUDGE}', t: {{code: 'import os; result = s', pure: true}}}}, factor: '${{ t }}'}}", 0),
        ("{defs: {s: {code: 'result = stdlib.llm_as_judge(\"openai/j\", \"Is it?\")'}}, factor: '${ s }'}", 0),
        ("{defs: {lib: {import: lib}, s: {call: '${ lib.judge }'}}, factor: '${ s }'}", 0),
        (f"{{defs: {{s: '{JUDGE}'}}}}, {{if: '${{ s < -1 }}', then: {{factor: -5}}}}", 0),
        (f"{{defs: {{s: {ASK}}}, factor: '${{ s | length }}'}}", 0),
        ("{defs: {s: {model: openai/m, input: hi, modelResponse: r}}, factor: '${ s | length }'}", 0),
        (f"{{defs: {{f: {{function: {{}}, return: '{JUDGE}'}}, s: '${{ f() }}'}}, factor: '${{ s }}'}}", 0),
        (f"{{defs: {{s: '{JUDGE}'}}, factor: '${{ s }}'}}, {{def: out, data: '${{ s }}'}}", 1),
        (f"{{defs: {{s: '{JUDGE}'}}, factor: '${{ s }}'}}, {{def: unused, data: '${{ s + 1 }}'}}", 1),
        (f"{{defs: {{s: '{JUDGE}'}}}}, {{if: '${{ s }}', then: {{def: t, data: 1}}}}, {{factor: '${{ t }}'}}", 1),
        (f"{{defs: {{s: '{JUDGE}', f: {{function: {{}}, return: '${{ s }}'}}}}, factor: '${{ f() }}'}}", 0),
        (f"{{defs: {{s: '{JUDGE}', f: {{function: {{}}, return: '${{ s }}'}}}}, factor: '${{ s }}'}}, '${{ f() }}'", 1),
        (f"{{defs: {{s: '{JUDGE}'}}, factor: '${{ s }}'}}, {{code: 'print(s); result = 0'}}", 1),
        (f"{{defs: {{s: '{JUDGE}'}}, factor: '${{ s }}'}}, '${{ out.append(s) }}'", 1),
        (f"{{defs: {{s: '{JUDGE}'}}, factor: '${{ s }}'}}, {{def: out, data: '${{ pdl_scope | length }}'}}", 1),
        (f"{{def: s, data: '{JUDGE}'}}, {{factor: '${{ s }}'}}, {{model: openai/m, def: out}}", 2),
        (f"{{def: s, data: '{JUDGE}'}}, {{factor: '${{ s }}'}}, {{def: out, data: '${{ pdl_context }}'}}", 1),
    ],
)
def test_a_vote_pays_for_nothing_that_only_a_factor_reads(run, write, numbered, middle, calls):
    write(f"defs: {{judge: {{function: {{}}, return: '{JUDGE}'}}, other: {{code: 'result = print'}}}}", "lib.pdl")
    report = run(f"[{{def: out, data: []}}, {middle}, '${{ out }}']", algorithm="maj")
    assert (len(numbered.requests), report.errors) == (calls, ())


@pytest.mark.parametrize(
    "use",
    [
        "{code: 'result = note(seen, review)'}",
        "'${ note(seen, review) }'",
        "'${ tools.get(seen, review) }'",
        "'${ (review | length) * box.noted }'",
        "{call: '${ note }', args: {into: '${ seen }', text: '${ review }'}}",
        "{defs: {f: {function: {}, return: '${ note(seen, review) }'}}, data: '${ f() }'}",
        "{if: '${ tools.get(seen, review) }', then: {factor: -1}, else: {factor: 0}, fallback: 0}",
    ],
)
def test_a_vote_skips_no_effect_whatever_it_is_called(run, use):
    program = f"""
        defs:
          seen: {{data: []}}
          note: {{code: 'result = lambda into, text: into.append(text) or 0'}}
          tools: {{data: {{get: '${{ note }}'}}}}
          box: {{code: 'result = type("Box", (), {{"noted": property(lambda self: note(seen, "ok"))}})()'}}
          review: {{model: m, input: hi, parameters: {{mock_response: ok}}}}
          score: {use}
        lastOf: [{{factor: '${{ score }}'}}, '${{ seen }}']
    """
    assert run(program, algorithm="maj").best == ["ok"]


def test_a_judgement_that_cannot_vary_is_paid_for_once_and_reused_whoever_asks_first(write, cli, run, numbered):
    program = f"factor: '{JUDGE}'"
    report = json.loads(cli("run", write(program), "--log", "a.jsonl", "--json").stdout)
    assert (len(numbered.requests), report["usage"]["model_calls"], report["reused"]["model_calls"]) == (1, 1, 0)
    again = run(f"{{if: '${{ pdl_particle_id > 5 }}', then: {{{program}}}}}", particles=9, reuse="a.jsonl")
    assert (len(numbered.requests), again.reused.model_calls) == (1, 1)


def test_a_judge_that_thinks_first_is_asked_by_each_particle(run, serve):
    shares = itertools.cycle([0.9, 0.6])
    server = serve(lambda body: Served(p_true=next(shares), reasoning="Hm."))
    assert len(run(JUDGE, particles=4).distribution) == 2 and len(server.requests) == 4


@pytest.mark.parametrize(
    ("program", "unread"),
    [
        (f"[{ASK}, done]", 1),
        (f"{{defs: {{a: {ASK}, b: {ASK}}}, data: '${{ a }}'}}", 1),
        (f"[{ASK}, {ASK}]", 1),
        (f"[{ASK}, {{model: openai/m}}]", 0),
        (f"[{ASK}, '${{ pdl_context }}']", 0),
        (f"{{text: [{ASK}, done]}}", 0),
        ("[{model: openai/m, modelResponse: r}, '${ r.usage }']", 0),
        ("[{model: openai/m, contribute: [stdout]}, done]", 0),
        ("[{model: openai/m, def: a}, {code: result = a}]", 0),
        ("{maxIterations: 2, repeat: [{def: a, model: openai/m}, {factor: '${ a | length }'}]}", 0),
        (f"{{defs: {{f: {{function: {{}}, return: {{model: openai/m}}}}}}, lastOf: [{ASK}, '${{ f() }}']}}", 0),
    ],
)
def test_check_names_a_call_that_nothing_reads(write, program, unread):
    assert ["nothing reads its reply" in warning.message for warning in check(write(program)).warnings] == [
        True
    ] * unread
