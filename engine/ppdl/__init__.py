"""Run probabilistic PDL programs and get a distribution over their answers."""

__version__ = "0.1.0"
