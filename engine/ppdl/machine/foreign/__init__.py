"""The `agent` block: a command that calls its model through us, and is copied by replay."""
