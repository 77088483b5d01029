"""Writes the types of the arguments of `ppdl.run`, from the declarations in `settings.py`."""

from pathlib import Path

from ppdl.settings import OPTIONS

FILE = Path(__file__).parent.parent / "engine" / "ppdl" / "run_options.py"
_HEAD = '''"""The types of the arguments of `ppdl.run`. `make manual` writes this file, for type checkers to read."""

import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from ppdl.basics.calibration import Calibration
from ppdl.inference.algorithms import Algorithm


class RunOptions(TypedDict, total=False):
    """None leaves an option at its default."""

    reuse: str | os.PathLike[str] | None
    redraw: bool
    apply: bool
    in_doubt: Literal["skip", "repeat"] | None
'''


def run_options() -> str:
    # `data` is an argument of its own.
    lines = [f"    {name}: {each.values.annotation} | None\n" for name, each in OPTIONS.items() if name != "data"]
    return _HEAD + "".join(lines).replace("'", '"')


if __name__ == "__main__":
    FILE.write_text(run_options())
