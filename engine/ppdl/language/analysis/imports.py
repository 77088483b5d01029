"""Whether a Python block would find a module, without running any of it."""

import importlib.util
import sys
from collections.abc import Iterable
from importlib.machinery import PathFinder
from pathlib import Path

PROVIDED = ("pdl", "pdl.optimize", "pdl.optimize.parse_number")
"""The modules of IBM's that the machine stands in for."""


def is_importable(module: str, folders: Iterable[Path]) -> bool:
    if module in sys.modules or module in PROVIDED:
        return True
    top, *inner = module.split(".")
    try:
        spec = PathFinder.find_spec(top, [str(folder) for folder in folders]) or importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return top in sys.modules
    if spec is None:
        return False
    # Any other package may make its modules up as it is imported.
    if top == "pdl" and inner:
        return PathFinder.find_spec(inner[0], spec.submodule_search_locations or []) is not None
    return True
