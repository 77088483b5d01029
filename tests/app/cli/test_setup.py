import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from ppdl_tui.cli.main import command
from tests.conftest import TESTS

SAMPLE_LOG = TESTS / "events" / "version2.jsonl"


def test_examples_are_listed_and_copied_and_a_users_edit_is_kept(write, cli):
    assert "hexagonal.pdl" in cli("examples").stdout
    write("mine", "here/coin.pdl")
    done = cli("examples", "here")
    assert "coin.pdl: warning" in done.stderr and Path("here/coin.pdl").read_text() == "mine"
    assert cli("check", *Path("here").glob("*.pdl")).returncode == 0 and Path("here/hexagonal.model.yaml").exists()
    assert "a file, not a folder" in cli("examples", "here/coin.pdl").stderr


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("co", ["plain,compare", "plain,completion", "plain,coin.pdl"]),
        ("coin.pdl --al", ["plain,--algo"]),
        ("run ", ["file,"]),
    ],
)
def test_completion(write, cli, typed, offered):
    write("", "coin.pdl")
    assert "_PPDL_TUI_COMPLETE" in cli("completion", "bash").stdout
    shell = {"COMP_WORDS": f"ppdl-tui {typed}", "COMP_CWORD": str(typed.count(" ") + 1)}
    assert cli(env={**os.environ, **shell, "_PPDL_TUI_COMPLETE": "bash_complete"}).stdout.split() == offered


@pytest.mark.parametrize("form", [[], ["--json"]], ids=["plain", "json"])
@pytest.mark.parametrize(
    "arguments",
    [["run", "main.pdl"], ["compare", "main.pdl"], ["eval", "main.pdl", "rows.csv"], ["open", SAMPLE_LOG]],
    ids=lambda arguments: arguments[0],
)
def test_a_pipe_that_is_closed_early_changes_no_exit_status(write, arguments, form):
    write("[{data: printed, contribute: [stdout]}, '${ word | default(1) }']")
    write("word,answer\na,a\n", "rows.csv")
    reading, writing = os.pipe()
    os.close(reading)
    command = [Path(sys.executable).with_name("ppdl-tui"), *arguments, *form]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert done.returncode == 0 and "Error" not in done.stderr


@pytest.mark.parametrize(
    ("given", "file", "says"),
    [
        ("main.run.yaml", "main.run.yaml", "run main.pdl"),
        ("run.jsonl", "run.jsonl", "ppdl-tui open LOG"),
        ("out", "out/evaluation.json", "an evaluation, not a program"),
    ],
)
def test_another_kind_of_file_in_place_of_the_program_is_recognised(write, cli, given, file, says):
    write("{}", file)
    done = cli(given)
    assert done.returncode == 2 and says in done.stderr


@pytest.mark.parametrize("name", command.list_commands(None))
def test_a_commands_help_has_an_example_of_it_and_explains_every_option(name):
    each = command.get_command(None, name)
    assert re.search(rf"Examples?:\n.*ppdl-tui {'prog.pdl' if name == 'workbench' else name}", each.epilog)
    assert [option.name for option in each.params if isinstance(option, click.Option) and not option.help] == []
    assert not each.get_short_help_str(64).endswith("...")


def test_help_is_a_word_for_the_option(write, cli):
    assert "Commands:" in cli("help").stdout and "--grader" in cli("help", "eval").stdout
