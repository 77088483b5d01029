"""The surroundings of users' Python: its threads, streams, variables and modules."""
