"""The `math` grader, which merging shares."""

from ppdl.scorers.mathematics import same_mathematics

# isort: split
# Released under this module too.
from ppdl.values import as_text  # noqa: F401

__all__ = ["same_mathematics"]
