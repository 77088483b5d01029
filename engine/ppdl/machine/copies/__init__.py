"""What a copy of a particle owns, and what it shares."""
