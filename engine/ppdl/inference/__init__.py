"""Algorithms that turn many particles into a distribution."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ppdl.inference.algorithms import ALGORITHMS, Algorithm
    from ppdl.inference.population import Estimate, Population

__all__ = ["ALGORITHMS", "Algorithm", "Estimate", "Population"]


def __getattr__(name: str) -> Any:
    # A front end that only works out weights need not load the machine.
    if name not in __all__:
        raise AttributeError(f"module 'ppdl.inference' has no attribute {name!r}")
    from ppdl.inference import algorithms

    return getattr(algorithms, name)
