"""Runs the engine in a child process, so that no program can freeze the screen."""
