"""Tells right answers from wrong ones."""
