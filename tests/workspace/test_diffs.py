"""Diffs of text are those that difflib and git would accept, whatever the size of the file."""

import difflib
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppdl.basics.proposals import FileChange, FileState
from ppdl.workspace.changes import diffs
from tests.workspace.conftest import sh

TEXTS = st.lists(st.sampled_from(["a\n", "b\n", "c\r\n", "\n", "d\n", "e\x0c\n"]), max_size=30).map("".join)
CHANGE = FileChange("f", FileState("old", 0o100644), FileState("new", 0o100644))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(TEXTS, TEXTS)
def test_a_small_diff_is_difflibs_and_its_edits_give_the_new_text(old, new):
    """Logs of earlier releases know an applied diff by its text."""
    edits = diffs.edits_between(old, new)
    expected = "".join(difflib.unified_diff(diffs.split_lines(old), diffs.split_lines(new), "a/f", "b/f"))
    assert diffs.diff_of(CHANGE, old, edits, set()) == f"diff --git a/f b/f\n{expected}"
    assert diffs.edited(old, edits) == new


@pytest.mark.parametrize("distinct_lines", [3, 10**6])
def test_git_applies_the_diff_of_a_long_file(write, distinct_lines):
    dice = random.Random(1)
    lines = [f"{dice.randrange(distinct_lines)}\r\n" for _ in range(3000)]
    old = "".join(lines)
    new = "".join(dice.choice([line] * 8 + ["", "x\n" + line]) for line in lines) + "no end"
    edits = diffs.edits_between(old, new)
    Path("f").write_bytes(old.encode())
    Path("f.diff").write_bytes(diffs.diff_of(CHANGE, old, edits, set()).encode())
    sh("git apply f.diff")
    assert Path("f").read_bytes() == new.encode() and sum(edit.end - edit.start for edit in edits) < 600
