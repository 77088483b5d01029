"""Checks proofs with Coq 8.16 or later, or with Rocq 9."""

from ppdl.scorers.rocq.checker import Theorem, UnloadableStatement, load_theorem
from ppdl.scorers.rocq.prover import ProverMissing

__all__ = ["ProverMissing", "Theorem", "UnloadableStatement", "load_theorem"]
