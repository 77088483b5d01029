"""Run probabilistic PDL programs and get a distribution over their answers."""

from typing import TYPE_CHECKING, Any

from ppdl import old_paths
from ppdl.basics.actions import Action, Applied
from ppdl.basics.self_scoring import factor
from ppdl.errors import PdlError, Position, Problem
from ppdl.report import Absorbed, Answer, Failure, Report, Usage

if TYPE_CHECKING:
    from ppdl.api import run, run_async

__version__ = "0.1.0"
__all__ = [
    "Absorbed", "Action", "Answer", "Applied", "Failure", "PdlError", "Position", "Problem", "Report", "Usage",
    "factor", "run", "run_async",
]  # fmt: skip

old_paths.install()


def __getattr__(name: str) -> Any:
    # A front end that only reads events need not load the machine.
    if name not in ("run", "run_async"):
        raise AttributeError(f"module 'ppdl' has no attribute {name!r}")
    from ppdl import api

    return getattr(api, name)
