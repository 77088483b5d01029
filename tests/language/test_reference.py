"""The programs that the manual shows do what it says."""

import json
import math
import re

import pytest

from ppdl.language import grammar
from tests.conftest import TESTS
from tests.loopback import Served

REFERENCE = (TESTS.parent / "docs" / "language.md").read_text(encoding="utf-8")


def programs_in(text):
    return re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("program", programs_in(REFERENCE), ids=lambda program: program[:20])
def test_an_example_gives_the_result_shown(run, program):
    assert run(program).best == json.loads(program.rpartition("# → ")[2])


def test_the_reference_names_every_field():
    fields = {name for form in grammar.BLOCKS.values() for name in form.fields}
    assert {name for name in fields if not re.search(rf"`{name}\b", REFERENCE)} == {"kind"}


def test_the_readmes_program_runs(run, serve):
    serve(lambda body: Served(p_true=0.9) if body.get("logprobs") else "101\n")
    (program,) = programs_in((TESTS.parent / "README.md").read_text(encoding="utf-8"))
    report = run(program)
    assert (report.best, report.log_evidence) == ("101", pytest.approx(math.log(0.9)))
