"""Finds what a particle has changed in its copy, and what the user should know of that."""
