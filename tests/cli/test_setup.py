import os
from pathlib import Path

import pytest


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
