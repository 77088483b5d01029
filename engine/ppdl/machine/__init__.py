"""Runs one particle: a value that can be copied at any factor."""
