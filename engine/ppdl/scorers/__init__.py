"""What programs call to compute a factor. The proof checker is in `ppdl.scorers.rocq`."""

from ppdl.basics.notes import Flaw
from ppdl.scorers.checks import Check
from ppdl.scorers.linter import Finding, lint, lint_score
from ppdl.scorers.replies import last_block, last_boxed, last_number
from ppdl.scorers.unit_tests import run_tests

__all__ = ["Check", "Finding", "Flaw", "last_block", "last_boxed", "last_number", "lint", "lint_score", "run_tests"]
