import io
import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from ppdl.language.analysis.checker import check
from ppdl.language.schema import language_schema

CASES = yaml.safe_load(Path(__file__).with_name("cases.yaml").read_text(encoding="utf-8"))
CASES += yaml.safe_load(Path(__file__).with_name("more_cases.yaml").read_text(encoding="utf-8"))
SCHEMA = jsonschema.Draft7Validator(language_schema())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case, run, write, monkeypatch):
    for name, text in case.get("files", {}).items():
        write(text, name)
    monkeypatch.setattr("sys.stdin", io.StringIO(case.get("stdin", "")))

    report = run(case["program"], data=case.get("data")).to_json()

    if "error" in case:
        assert report["status"] == "failed"
        assert report["errors"][0]["line"] in case["error"]["lines"]
        assert case["error"].get("says", "") in report["errors"][0]["message"]
        return
    assert report["errors"] == []
    value, expected = report["distribution"][0]["value"], case["result"]
    assert value == expected
    assert isinstance(value, float) or json.dumps(value, sort_keys=True) == json.dumps(expected, sort_keys=True)
    assert report["log_evidence"] == pytest.approx(case.get("score", 0))
    assert check(Path("main.pdl")).errors == []
    assert SCHEMA.is_valid(yaml.safe_load(case["program"]))


@pytest.mark.parametrize(
    "program",
    ["{text: a, contribut: []}", "{if: true}", "{code: a, lang: cobol}", "{text: a, parser: xml}", "{defs: [a]}"],
)
def test_the_schema_refuses_what_the_checker_refuses(program, write):
    assert not SCHEMA.is_valid(yaml.safe_load(program))
    assert check(write(program)).errors


def test_the_schema_is_a_valid_schema():
    assert jsonschema.Draft7Validator(jsonschema.Draft7Validator.META_SCHEMA).is_valid(language_schema())
