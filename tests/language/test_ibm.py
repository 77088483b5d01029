"""What programs written for IBM's interpreter rely on."""

import pytest

from ppdl.language.analysis.checker import check
from ppdl.machine.python.ibm_helpers import extract_math_answer, parse_number


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("#### $1,200", 1200.0),
        ("3 and 4\nThe answer is: 7 eggs.", 7),
        ("So it costs $5.50 a day.", 5.5),
        ("None.", 0.0),
    ],
)
def test_the_helper_finds_the_answer_in_the_type_that_programs_print(text, number):
    assert repr(extract_math_answer(text)) == repr(number)


def test_a_text_with_no_single_number_has_none():
    assert [parse_number(text) for text in ("about -1,234.5 m", "12", "3 or 4", "none")] == [-1234.5, 12, None, None]


def test_the_helper_is_importable_and_gives_way_to_a_real_package(write, cli):
    program = write("code: |\n  from pdl.optimize.parse_number import extract_math_answer as f\n  result = f('#### 4')")
    assert " 4.0" in cli("run", program).stdout
    write("", "pdl/__init__.py")
    write("", "pdl/optimize/__init__.py")
    write("def extract_math_answer(text): return 'theirs'", "pdl/optimize/parse_number.py")
    assert "theirs" in cli("run", program).stdout


def test_check_names_the_imports_that_cannot_be_found(write):
    write("", "mine.py")
    program = """
        code: |
          import json, mine, os.path, nowhere.inner
          from pdl.optimize.parse_number import parse_number
          try:
              import optional
          except ImportError:
              from pdl.pdl_ast import Block
          def late():
              from pdl.pdl import exec_file
          result = 0
    """
    found = [(warning.position.line, warning.message.split('"')[1]) for warning in check(write(program)).warnings]
    assert found == [(2, "nowhere.inner"), (9, "pdl.pdl")]


@pytest.mark.parametrize(
    ("cell", "result"),
    [
        ("print(6 * 7)", "42\n"),
        ("print('x'); 6 * 7", 42),
        ("result = None", None),
        ("x = 1", ""),
        (
            "print('so')\\nassert 1 == 2",
            "so\nTraceback (most recent call last):\n  line 2, in <module>\n    assert 1 == 2\nAssertionError\n",
        ),
    ],
)
def test_an_ipython_cell_gives_its_value_or_what_it_printed(run, cell, result):
    assert run(f'{{lang: ipython, code: "{cell}"}}').best == result


def test_messages_are_joined_by_operators(run, numbered):
    run("""
        defs: {a: {content: apples}, b: {content: pears}}
        lastOf: [first, {model: openai/m, input: "${ pdl_context * (a + b) * a }"}]
    """)
    assert [message["content"] for message in numbered.requests[0]["messages"]] == [
        "first",
        "apples",
        "pears",
        "apples",
    ]


def test_a_failed_spec_quotes_the_reply_that_held_no_json(run):
    program = "{model: m, input: hi, parameters: {mock_response: I cannot answer that.}, parser: json"
    assert run(program + "}").best == ""
    assert "the text was 'I cannot answer that.'" in run(program + ", spec: {a: integer}}").errors[0].problem.message
