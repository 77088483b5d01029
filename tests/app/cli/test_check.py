import json

import pytest

from ppdl.language.analysis.checker import check
from ppdl.language.schema import language_schema


def test_many_files_are_checked_at_once_and_nothing_runs(cli, write, tmp_path):
    good = write("code: result = open('ran', 'w')", "good.pdl")
    done = cli("check", good, write("txet: a", "one.pdl"), write("code: x = 1", "two.pdl"), "absent.pdl")
    assert (done.returncode, done.stdout) == (2, "4 programs checked: 3 errors, 0 warnings\n")
    assert cli("check", good).returncode == 0
    assert not (tmp_path / "ran").exists()


def test_schema_prints_the_schema(cli):
    assert json.loads(cli("schema").stdout) == language_schema()


@pytest.mark.parametrize(
    ("program", "warning"),
    [
        ("import: absent", "no such file"),
        ("${ problem }", '"problem" is not defined'),
        ('[{def: plan, data: a}, "${ plna }"]', 'did you mean "plan"?'),
        ('[{def: r, model: m}, {code: "result = ${ r }"}]', "a model's reply becomes part of this code"),
        ('[{def: r, model: m}, {def: s, code: result = r}, {lang: command, code: "ls ${ s }"}]', "a model's reply"),
        ("{lang: pdl, code: {model: m}}", "a model's reply"),
    ],
)
def test_what_may_be_fine_is_a_warning(write, program, warning):
    findings = check(write(program))
    assert findings.errors == []
    assert [warning in str(problem) for problem in findings.warnings] == [True]


@pytest.mark.parametrize(
    "program", ["[{def: r, model: m}, {code: result = r}]", "${ x | default(1) }", '{for: {x: [1]}, repeat: "${ x }"}']
)
def test_a_sound_program_gets_no_warning(write, program):
    findings = check(write(program))
    assert (findings.errors, findings.warnings) == ([], [])


@pytest.mark.parametrize(
    ("library", "message"),
    [
        ("txet: a", "lib.pdl:1:1"),
        ("import: main", "cycle"),
        ("code: 1 +", "SyntaxError"),
        ("{data: a, contribute: [sdout]}", "stdout"),
    ],
)
def test_mistakes_in_imported_files_are_found(write, library, message):
    write(library, "lib.pdl")
    assert [message in str(problem) for problem in check(write("import: lib")).errors] == [True]


def test_the_papers_listings_have_no_errors(paper):
    assert [problem for path in paper.glob("*.pdl") for problem in check(path).errors] == []
