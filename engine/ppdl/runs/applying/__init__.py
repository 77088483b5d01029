"""Carries out what an answer proposes, once: at the end of its run, or later from the run's log."""
