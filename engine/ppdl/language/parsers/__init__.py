"""Turns a block's text into a value."""
