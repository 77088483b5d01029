"""Finds the final answer in a reply. Every grader and every merge reads through `reader.py`."""
