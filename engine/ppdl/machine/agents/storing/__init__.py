"""Puts a proposal into a log whole, and makes it ready to be applied from there."""
