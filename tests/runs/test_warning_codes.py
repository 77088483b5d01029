"""The codes of warnings, and the log that PPDL_DEBUG turns on."""

import ast
import re
import typing
from pathlib import Path

from ppdl.basics.codes import Code
from ppdl.events.codec import from_json
from ppdl.report import Report
from tests.conftest import TESTS

KEY = "sk-0123456789abcdef"


def test_each_warning_of_a_report_has_its_code(run):
    program = """
    - {model: m, input: hi, parameters: {temperature: 0, mock_response: "a"}}
    - {code: "result = 1 / 0", fallback: "${ api_key }"}
    """
    events = []
    report = run(program, particles=2, data={"api_key": KEY}, listener=events.append)
    assert report.to_json()["warning_codes"] == ["same-replies", "fallback", "key-in-result"]
    assert ["temperature of 0" in each for each in report.warnings_coded("same-replies")] == [True]
    assert [event.code for event in events if hasattr(event, "topic")] == ["same-replies", "fallback"]


def test_the_warnings_of_an_old_log_are_of_no_kind():
    stored = {"status": "finished", "algorithm": "is", "particles": 1, "seed": 1, "warnings": ["a", "b"]}
    assert from_json(Report, stored).warning_codes == ("other", "other")


def test_no_warning_of_ours_lacks_a_code():
    lacking = []
    for file in (TESTS.parent / "engine").rglob("*.py"):
        for call in (node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.Call)):
            is_advice = re.search(r"\b(advise|Advice)$", ast.unparse(call.func)) and (call.args or call.keywords)
            if is_advice and "code" not in [keyword.arg for keyword in call.keywords]:
                lacking.append(f"{file.name}:{call.lineno}")
    assert lacking == []


def test_every_code_is_given_to_some_warning():
    files = [file for file in (TESTS.parent / "engine").rglob("*.py") if file.name != "codes.py"]
    source = "".join(file.read_text() for file in files)
    given = re.findall(r'(?:code=|with_warnings\()"([a-z-]+)"', source)
    assert set(typing.get_args(Code)) - set(given) == {"other"}


def test_the_manual_explains_every_code():
    page = (TESTS.parent / "docs" / "reference" / "warnings.md").read_text()
    assert set(re.findall(r"^\| `([a-z-]+)` \|", page, re.MULTILINE)) == set(typing.get_args(Code))


def test_debugging_logs_a_traceback_with_the_keys_hidden(run, monkeypatch, capfd):
    program = "code: |\n  def fail():\n      raise ValueError(api_key + chr(27))\n  fail()"
    run(program, data={"api_key": KEY})
    assert capfd.readouterr().err == ""
    monkeypatch.setenv("PPDL_DEBUG", "1")
    run(program, data={"api_key": KEY})
    logged = capfd.readouterr().err
    assert "in fail" in logged and "ValueError: [hidden]\\x1b" in logged and KEY not in logged
    monkeypatch.setenv("PPDL_DEBUG", "debug.log")
    run(program, data={"api_key": KEY})
    assert "Traceback" in Path("debug.log").read_text() and capfd.readouterr().err == ""
