"""Serves programs as models: each request is a run, in a process that has no other."""
