"""What follows from the one declaration of an option."""

import dataclasses
import json
import typing

import jsonschema
import pytest
import yaml
from click.testing import CliRunner

from ppdl.errors import PdlError
from ppdl.evaluation.folder import Manifest
from ppdl.evaluation.graders import catalogue
from ppdl.evaluation.intake import is_another_version
from ppdl.evaluation.plan import Scope
from ppdl.run_options import RunOptions
from ppdl.runs.defaults import settings_for
from ppdl.settings import OPTIONS
from ppdl_tui.cli.main import command
from scripts import run_options


def printed(*arguments):
    done = CliRunner().invoke(command, arguments)
    assert done.exit_code == 0, done.output
    return done.output


def flags_in(text):
    starts = [line.split()[:2] for line in text.partition("Options:")[2].splitlines() if line.startswith("  -")]
    return {word for words in starts for word in words if word.startswith("--")} - {"--help", "--help-all"}


def test_the_types_of_the_arguments_of_run_are_up_to_date():
    assert run_options.FILE.read_text() == run_options.run_options(), "run `make manual`"
    assert typing.Any not in typing.get_type_hints(RunOptions).values()


def test_help_shows_a_dozen_options_and_help_all_every_one():
    assert len(flags_in(printed("run", "--help"))) == 12
    assert flags_in(printed("run", "--help-all")) >= {each.flags[-1] for each in OPTIONS.values() if each.flags}


@pytest.mark.parametrize("name", command.list_commands(None))
def test_help_hides_options_only_where_help_all_shows_them(name):
    own = {flag for each in command.get_command(None, name).params for flag in each.opts if flag.startswith("--")}
    brief = printed(name, "--help")
    assert flags_in(printed(name, "--help-all") if "--help-all" in brief else brief) == own


def test_help_names_every_grader():
    [option] = [each for each in command.get_command(None, "eval").params if each.name == "grader"]
    assert ", ".join(grader.name for grader in catalogue._built_in(1)) in option.help


@pytest.mark.parametrize(
    ("text", "is_right"),
    [
        ("{algo: is, num-particles: 3, n: 3, data: {a: 1}, seed: null}", True),
        ("{share-prompts: on, sandbox: off, share_data: a, price: ['m=1,2'], settle: 0.5}", True),
        ("particles: 0", False),
        ("settle: 1", False),
        ("timeout: soon", False),
        ("on-error: maybe", False),
        ("partcles: 3", False),
    ],
)
def test_the_schema_and_the_reader_agree_on_a_file_of_options(write, text, is_right):
    schema = jsonschema.Draft202012Validator(json.loads(printed("schema", "--settings")))
    write(text, "main.run.yaml")
    try:
        is_read = bool(settings_for(write("hi"), {}))
    except PdlError:
        is_read = False
    assert (schema.is_valid(yaml.safe_load(text)), is_read) == (is_right, is_right)


@pytest.mark.parametrize(
    ("before", "now", "differs"),
    [
        ({}, {"on_error": "continue", "skip_ignored": []}, False),
        ({"share_data": None, "merge_calls": None}, {"share_data": [], "merge_calls": False}, False),
        ({}, {"on_error": "stop"}, True),
        ({"ess_threshold": 0}, {"ess_threshold": 1.0}, True),
    ],
)
def test_an_option_that_a_stored_evaluation_lacks_had_its_default(before, now, differs):
    earlier = Manifest("main.pdl", "rows.jsonl", 1, "exact", Scope((), 1, 1, False), {}, before)
    assert is_another_version(earlier, dataclasses.replace(earlier, options=now)) is differs
