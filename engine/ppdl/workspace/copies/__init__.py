"""Makes the copies of a workspace behave like the original: its files, its git, and what git ignores."""
