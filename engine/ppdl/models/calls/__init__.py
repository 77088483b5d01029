"""The bookkeeping of a call: its key, its events, and its tokens."""
