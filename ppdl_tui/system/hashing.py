"""Fixes the order of sets in the processes that run programs, since it would otherwise defeat the seed."""

import os

_VARIABLE = "PYTHONHASHSEED"
_OURS = "000"
"""Zero, spelt so that a process can tell it from a choice of the user's."""


def is_chosen() -> bool:
    return _VARIABLE in os.environ


def with_fixed_hashes() -> dict[str, str]:
    """The environment for such a process. Python reads the variable only as it starts."""
    return {_VARIABLE: _OURS, **os.environ}


def forget_fixed_hashes() -> None:
    """So that a program's commands do not inherit it."""
    if os.environ.get(_VARIABLE) == _OURS:
        del os.environ[_VARIABLE]
