"""What programs call to compute a factor."""

from ppdl.scorers.linter import Finding, lint, lint_score

__all__ = ["Finding", "lint", "lint_score"]
