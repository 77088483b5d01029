"""Turns a model's verdict, true or false, into a score."""
