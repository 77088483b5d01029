"""Runs a program over rows that have no answers, and keeps what a reviewer decides about the results."""
