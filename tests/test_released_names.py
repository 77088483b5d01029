"""Each line of the list is a module of the released library, and then the names of ours that it offered."""

import importlib

from tests.conftest import TESTS


def test_every_released_name_can_still_be_imported():
    modules = [line.split() for line in (TESTS / "released_names.txt").read_text().splitlines()]
    gone = [(m, name) for m, *names in modules for name in names if not hasattr(importlib.import_module(m), name)]
    assert modules and gone == []
