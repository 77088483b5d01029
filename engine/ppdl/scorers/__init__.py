"""What programs call to compute a factor. The proof checker is in `ppdl.scorers.rocq`."""

from ppdl.scorers.checks import Check, last_block
from ppdl.scorers.linter import Finding, lint, lint_score
from ppdl.scorers.unit_tests import run_tests

__all__ = ["Check", "Finding", "last_block", "lint", "lint_score", "run_tests"]
