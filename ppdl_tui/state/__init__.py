"""What is known about a run: a fold over its events, with nothing of Textual in it."""
