import contextlib
import json
from pathlib import Path

import pytest

from ppdl import FieldValue
from ppdl.events import LogWriter, read_log
from ppdl.language.analysis.checker import check

RECORDS = "lastOf: [factor: '${ scores[pdl_particle_id] }', '${ records[pdl_particle_id] }']"
SCHEMA = {"type": "object", "properties": {"n": {"type": "integer"}}, "required": ["n"]}


def fields(run, records, scores=None, **settings):
    data = {"records": records, "scores": scores or [0] * len(records)}
    return run(RECORDS, data=data, particles=len(records), **settings).fields


def test_each_field_has_its_own_vote_by_weight(run):
    records = [{"a": 1, "b": "x", "c": [0]}, {"a": 2, "b": "y", "c": [0]}, {"a": 2.0, "b": "z", "c": [0]}, {"a": 1}]
    found = fields(run, records, [-0.916291, -1.203973, -1.203973, float("-inf")])  # 0.4, 0.3 and 0.3
    assert {name: each.value for name, each in found.items()} == {"a": 2, "b": "x", "c": [0]}
    assert [each.probability for each in found.values()] == [pytest.approx(0.6), pytest.approx(0.4), 1]


def test_a_missing_field_is_null_and_what_is_no_mapping_votes_for_nothing(run):
    found = fields(run, [{"a": 1, "b": 1}, {"a": 1}, {"a": 1, "b": None}, "sorry"])
    assert found == {"a": FieldValue(1, pytest.approx(0.75)), "b": FieldValue(None, pytest.approx(0.5))}
    assert fields(run, ["a", "b"]) == {} and "fields" not in run("a").to_json()


def test_merged_results_still_vote_on_their_own_fields_and_a_solution_has_its_own(run):
    records = [{"id": 1, "b": "x"}, {"id": 1, "b": "y"}, {"id": 2, "b": "y"}]
    assert fields(run, records, merge_by="result.id")["b"] == FieldValue("y", pytest.approx(2 / 3))
    assert fields(run, records, stop_when="result.id == 2")["id"] == FieldValue(2, 1)


def test_fields_are_logged_and_show_no_key(run, cli):
    with contextlib.closing(LogWriter(Path("run.jsonl"), print)) as log:
        report = run("{data: {a: '${ api_key }'}}", data={"api_key": "sk-0123456789abcdef"}, listener=log)
    assert read_log("run.jsonl")[-1].report.fields == report.fields and "0123456789" not in repr(report)
    assert json.loads(cli("open", "run.jsonl", "--json").stdout)["fields"]["a"]["probability"] == 1


@pytest.mark.parametrize(
    "spec", ["${ schema }", "${ schema | tojson }", "n.json", "n.yaml", "${ 'n' }.json", "${ Own }"]
)
def test_a_spec_from_an_expression_or_a_file_is_asked_for_and_checked(run, write, serve, spec):
    import pydantic

    replies = iter(['{"n": 1}', '{"n": "one"}'])
    server = serve(lambda body: next(replies))
    write(json.dumps(SCHEMA), "n.json"), write("n: integer", "n.yaml")
    data = {"schema": SCHEMA, "Own": pydantic.create_model("Own", n=(int, ...))}
    program = f'{{model: openai/m, input: hi, parser: json, spec: "{spec}"}}'
    assert run(program, data=data).best == {"n": 1}
    assert server.requests[0]["response_format"]["json_schema"]["schema"]["required"] == ["n"]
    assert "at n, " in run(program, data=data).errors[0].problem.message


def test_such_a_spec_holds_for_a_fallback_and_a_function(run, write):
    write('{"$ref": "#/$defs/n", "$defs": {"n": {"type": "integer"}}}', "n.json")
    assert run("{data: x, spec: n.json, fallback: 1}").best == 1
    assert "does not meet" in run("{data: x, spec: n.json, fallback: y}").errors[0].problem.message
    function = "{defs: {f: {function: {}, return: '${ x }', spec: n.json}}, call: '${ f }'}"
    assert run(function, data={"x": 1}).best == 1 and run(function, data={"x": "a"}).errors


def test_a_bad_schema_names_its_place(run, write):
    write('{"type": "object",\n "properties": 3}', "bad.json")
    for name, words in (("bad.json", "not a valid JSON Schema"), ("bda.json", "no such file")):
        [found] = check(write(f"{{data: 1, spec: {name}}}")).errors
        assert words in found.message and found == run(f"{{data: 1, spec: {name}}}").errors[0].problem
    for expression, words in (("none", "gives no type"), ("7", "gives no valid type"), ("'bad.json'", "unknown type")):
        problem = run(f'{{data: 1, spec: "${{ {expression} }}"}}').errors[0].problem
        assert words in problem.message and problem.position.file == "main.pdl"
