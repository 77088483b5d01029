"""Algorithms that turn many particles into a distribution."""
