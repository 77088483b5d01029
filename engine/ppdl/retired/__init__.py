"""Stand-ins for released names whose mechanisms are gone. `old_paths` leads here, and nothing else of ours does."""
