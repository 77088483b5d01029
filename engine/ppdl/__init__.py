"""Run probabilistic PDL programs and get a distribution over their answers."""

import importlib
from typing import TYPE_CHECKING, Any

from ppdl import old_paths
from ppdl.basics.actions import Action, Applied
from ppdl.basics.self_scoring import factor
from ppdl.errors import PdlError, Position, Problem
from ppdl.report import Absorbed, Answer, Failure, FieldValue, Report, Usage

if TYPE_CHECKING:
    from ppdl.api import run, run_async
    from ppdl.batching import batch, batch_async
    from ppdl.evaluation.batches.report import BatchReport

__version__ = "0.1.0"
__all__ = [
    "Absorbed", "Action", "Answer", "Applied", "BatchReport", "Failure", "FieldValue", "PdlError", "Position",
    "Problem", "Report", "Usage", "batch", "batch_async", "factor", "run", "run_async",
]  # fmt: skip
_LATE = dict.fromkeys(("run", "run_async"), "api") | dict.fromkeys(("batch", "batch_async", "BatchReport"), "batching")

old_paths.install()


def __getattr__(name: str) -> Any:
    # A front end that only reads events need not load the machine.
    if name not in _LATE:
        raise AttributeError(f"module 'ppdl' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ppdl.{_LATE[name]}"), name)
