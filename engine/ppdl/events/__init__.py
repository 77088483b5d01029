"""What a run tells its listeners, and the log that keeps it."""
